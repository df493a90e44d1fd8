// Faults for containers to have. It acts by the name that it is called by, which is also its name in the kernel's log.
//   segv                  dies of SIGSEGV
//   NAME [MS]             waits, and then takes memory until it is killed
//   NAME MS COUNT GAP_MS  waits, lets COUNT children do so one after another, and lives on
//   NAME hold MIB         takes so much, and lives until it is stopped
//   NAME leak MIB RATE    takes so much, and then gains RATE MiB a second
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static void take(long kib) {
  mmap(NULL, kib * 1024, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
}

static void fill_memory(void) {
  for (;;) take(256);
}

static void stop(int signal) { _exit(128 + signal); }

int main(int argc, char **argv) {
  // The first process of a pid namespace cannot send itself the signal.
  if (strstr(argv[0], "segv")) return *(volatile char *)NULL;
  if (argc > 2 && (!strcmp(argv[1], "hold") || !strcmp(argv[1], "leak"))) {
    signal(SIGTERM, stop);
    for (take(atol(argv[2]) * 1024); argc > 3; usleep(250 * 1000)) take(atol(argv[3]) * 256);
    for (;;) pause();
  }
  if (argc > 1) usleep(atoi(argv[1]) * 1000);
  if (argc < 4) fill_memory();
  for (int child = 0; child < atoi(argv[2]); child++) {
    pid_t pid = fork();
    if (pid == 0) fill_memory();
    waitpid(pid, NULL, 0);
    usleep(atoi(argv[3]) * 1000);
  }
  for (;;) pause();
}
