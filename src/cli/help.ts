export const HELP = `containerd-collector: containerd's events, delivered to ClickHouse and OTLP

Usage
  containerd-collector [--config F]   run; with no config, the local containerd
                                      into the embedded store
  containerd-collector COMMAND

Commands
  demo            play a recording of real events, and print the answers
                    [--ui: serve the page on them instead]
  ui              serve the reports as a web page, and print its link
  check WORKLOAD  a gate for a deploy: 0 if it ran and did not fail, 3 if it
                    failed, 4 if that cannot be told
  validate        check the config
  print-config    print it with its defaults, secrets redacted
                    [--mode redacted|unredacted] [--format yaml|json]
  components      list the components   [--json-schema, for editors]
  schema          print the ClickHouse DDL   [--upgrade: only what differs]
                    [--grants: what the config's user needs]
  queue           show each exporter's backlog
  queue retry     send again what was set aside
  query SQL       run a read-only statement
  report NAME     failures   what is failing, by workload and cause
                  why WORKLOAD-OR-POD  its causes, bugs and evidence
                  oom        OOM kills by image, with the pods and nodes hit
                  memory     whose peaks come nearest their limits
                  exits      containers' own exits by reason
                  crashes    containers that failed more than once
                  timeline ID-OR-POD   one container's or pod's events
                  startup    time from creation to start, by image
                  gaps       when nodes were blind, and which have gone silent
                  nodes      who is reporting, who is silent, and who has left

Flags
  --config F            a YAML file; give several to merge them
  --set KEY=VALUE       override one key: --set processors.batch.timeout=2s
  --data-dir D          queues, state and the embedded store; by default
                        $STATE_DIRECTORY, /var/lib/containerd-collector for
                        root, or else ~/.local/state/containerd-collector
  --shutdown-timeout T  how long SIGTERM may go on sending (5s)
  --exporter ID         which clickhouse exporter to read (the first)
  --format F            table, json or csv
  --help, --version

Flags of report
  --since T, --until T  a time ago (90m, 7d), or a time (2026-03-01T14:00:00Z);
                        by default the last 24h, and for timeline 30d
  --cluster C, --node N, --namespace N, --pod P, --container C, --image I
  --cause C             for failures and why
  --search TEXT         for failures, why, nodes and gaps
  --no-execs            for timeline: leave out probes and other execs
  --limit N             the most rows
  --sql                 print the query instead of running it

Flags of check
  --since T             when the deploy began; it is required
  --revision R          only this one: its hash, or its ReplicaSet's name
  --for T, --until T    go on watching for so long, or until then; by default
                        the range ends now
  --timeout T           how long after that to wait for pods and nodes (15m)
  --cluster C, --namespace N, --node N

Flags of ui and demo --ui
  --listen HOST:PORT    by default 127.0.0.1, and a free port
  --url URL             the address that people open, if that is a proxy's
  --host NAME           another name that it may be asked by; give several
  --token-file F        a token that stays; by default each start makes one

SIGHUP reloads the config. Exit status: 0, 1 for a failure, 2 for bad usage or
a bad config.
`;
