// Small programs that crash. record-crashes.js runs them and keeps what they print.
// `error` is the root cause of the trace, or else the last fatal line. It is null when the output holds no cause.
// The errors are model-labelled from the programs' sources, without a look at the code that finds them.
const is = (message, type) => (type ? { type, message } : { message });

// A runtime takes a name, an error and any overrides. The template that follows is the main file's source.
const runtime =
  (file, run, defaults = {}) =>
  (name, error, { files, ...rest } = {}) =>
  (source, ...values) => ({
    name,
    run,
    ...defaults,
    ...rest,
    files: { [file]: `${String.raw(source, ...values).replace(/^\n/, '')}\n`, ...defaults.files, ...files },
    error,
  });

const JAVAC = 'javac -cp "lib/*" -d . App.java';
const PROJECT = `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup><OutputType>Exe</OutputType>
<TargetFramework>net$(BundledNETCoreAppTargetFrameworkVersion)</TargetFramework><UseAppHost>false</UseAppHost>
<ImplicitUsings>enable</ImplicitUsings></PropertyGroup></Project>`;
const NO_SOURCES = '<configuration><packageSources><clear/></packageSources></configuration>';
const java = runtime('App.java', 'java -Xmx64m -cp ".:lib/*" App', { build: JAVAC });
const py = runtime('app.py', 'python3 -u app.py');
const go = runtime('main.go', './app', { build: 'go mod init example.com/shop && go mod tidy && go build -o app' });
const rust = runtime('main.rs', './app', { build: 'rustc -g -o app main.rs' });
const c = runtime('main.c', './app', { build: 'gcc -w -o app main.c' });
const cpp = runtime('main.cpp', './app', { build: 'g++ -o app main.cpp' });
const node = runtime('app.js', 'node app.js');
const sh = runtime('entrypoint.sh', 'bash entrypoint.sh');
const ruby = runtime('app.rb', 'ruby app.rb');
const php = runtime('app.php', 'php app.php');
const perl = runtime('app.pl', 'perl app.pl');
const elixir = runtime('app.exs', 'elixir app.exs');
const dotnet = runtime('Program.cs', 'dotnet out/app.dll', {
  build: 'dotnet build -o out --disable-build-servers',
  files: { 'app.csproj': PROJECT, 'nuget.config': NO_SOURCES },
});

// These give a Java program its libraries. Each one is written as group:artifact:version.
const dependency = ([group, artifact, version]) =>
  `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
const maven = (libraries, files) => ({
  build: `mvn -q -B dependency:copy-dependencies -DoutputDirectory=lib && ${JAVAC}`,
  files: {
    'pom.xml': `<project><modelVersion>4.0.0</modelVersion><groupId>shop</groupId><artifactId>app</artifactId>
<version>1</version><dependencies>${libraries.map((id) => dependency(id.split(':'))).join('')}</dependencies></project>`,
    ...files,
  },
});
const SPRING = maven(['org.springframework.boot:spring-boot-starter:3.3.5']);
const LOGBACK = maven(['ch.qos.logback:logback-classic:1.5.12', 'net.logstash.logback:logstash-logback-encoder:8.0'], {
  'logback.xml': `<configuration><appender name="out" class="ch.qos.logback.core.ConsoleAppender">
<encoder class="net.logstash.logback.encoder.LogstashEncoder"/></appender>
<root level="INFO"><appender-ref ref="out"/></root></configuration>`,
});
const MAIN = 'public static void main(String[] args) throws Exception';
const DEEP = 'static void deep(int n, Runnable r) { if (n == 0) r.run(); else deep(n - 1, r); }';
// This dials a loopback port that the program has just opened and closed.
const DIAL = `func dial() error { l, _ := net.Listen("tcp", "127.0.0.1:0"); l.Close()
  _, err := net.Dial("tcp", l.Addr().String()); return err }`;
const CLOSED_PORT = "s = socket.socket(); s.bind(('127.0.0.1', 0)); port = s.getsockname()[1]; s.close()";
const NPM_START = { run: 'npm start', files: { 'package.json': '{"name":"shop","scripts":{"start":"node app.js"}}' } };
const GUNICORN = { run: 'gunicorn -b 127.0.0.1:0 app:app' };
const UVICORN = { run: 'uvicorn --host 127.0.0.1 --port 0 app:app' };
const nginx = runtime('nginx.conf', 'nginx -e stderr -p "$PWD" -c nginx.conf -g "daemon off;"');
const redis = runtime('redis.conf', 'redis-server redis.conf');
// PostgreSQL refuses to run as root.
const UNPRIVILEGED = '[ "$(id -u)" != 0 ] || set -- setpriv --reuid=65534 --regid=65534 --clear-groups';
const postgres = runtime('postgresql.conf', `${UNPRIVILEGED}; "$@" postgres -D "$PWD"`);

module.exports = [
  java('java-null-pointer', is('Cannot invoke "String.length()"', 'NullPointerException'))`
class App { static String region; ${MAIN} { System.out.println("Starting orders"); region.length(); } }`,
  java('java-no-message-60-frames', is('', 'UnsupportedOperationException'))`
class App { ${DEEP}
  ${MAIN} { deep(58, () -> { throw new UnsupportedOperationException(); }); } }`,
  java('java-root-70-lines-from-the-end', is('No tenant with id', 'NoSuchElementException'))`
class App { ${DEEP}
  static void load() { throw new java.util.NoSuchElementException("No tenant with id " + java.util.UUID.randomUUID()); }
  static void wrap(String what, Runnable r) { try { r.run(); } catch (Exception e) { throw new RuntimeException(what, e); } }
  ${MAIN} { wrap("Startup failed", () -> wrap("Could not warm the cache", () -> deep(66, App::load))); } }`,
  java('java-suppressed', is('Ledger is read-only', 'IOException'))`
class App implements AutoCloseable {
  public void close() { throw new IllegalStateException("Close failed", new InterruptedException("Flush cut short")); }
  ${MAIN} { try (App app = new App()) { throw new java.io.IOException("Ledger is read-only"); }
    catch (Exception e) { throw new RuntimeException("Import failed", e); } } }`,
  java('java-multi-line-message', is('relation "orders" does not exist', 'SQLException'))`
class App { ${MAIN} { throw new RuntimeException(new java.sql.SQLException(
  "ERROR: relation \"orders\" does not exist\n  Position: 15\n  Hint: Run the migrations.")); } }`,
  java('java-out-of-memory', is('Java heap space', 'OutOfMemoryError'))`
class App { ${MAIN} { var all = new java.util.ArrayList<long[]>(); while (true) all.add(new long[100000]); } }`,
  java('java-stack-overflow', is('', 'StackOverflowError'))`
class App { static int depth(int n) { return depth(n + 1) + 1; } ${MAIN} { depth(0); } }`,
  java('java-missing-main-class', is('com.shop.Main', 'ClassNotFoundException'), { run: 'java com.shop.Main' })`
class App {}`,
  java('java-then-shutdown-hook', is('For input string: "80a"', 'NumberFormatException'))`
class App { ${MAIN} { Runtime.getRuntime().addShutdownHook(new Thread(() -> {
    for (String part : "scheduler pool metrics".split(" ")) System.err.println(java.time.Instant.now() + " INFO Stopped " + part); }));
  Integer.parseInt("80a"); } }`,
  java('spring-bean-fails', is('Signing key is too short', 'IllegalArgumentException'), SPRING)`
public class App { ${MAIN} { org.springframework.boot.SpringApplication.run(App.class); }
  @org.springframework.context.annotation.Bean String signer() { throw new IllegalArgumentException("Signing key is too short"); } }`,
  java('spring-failure-analysis', is("required a bean of type 'javax.sql.DataSource'"), SPRING)`
public class App { public App(javax.sql.DataSource source) {}
  ${MAIN} { org.springframework.boot.SpringApplication.run(App.class); } }`,
  java('logback-json', is('/app/keystore.p12', 'NoSuchFileException'), LOGBACK)`
class App { ${MAIN} { var log = org.slf4j.LoggerFactory.getLogger(App.class); log.info("Starting");
  try { java.nio.file.Files.readAllBytes(java.nio.file.Path.of("keystore.p12").toAbsolutePath()); }
  catch (Exception e) { log.error("Startup failed", new IllegalStateException("No TLS", e)); System.exit(1); } } }`,

  py('python-key-error', is('DATABASE_URL', 'KeyError'))`
import os; print('Starting worker'); os.environ['DATABASE_URL']`,
  py('python-no-message', is('', 'AssertionError'))`assert 1 + 1 == 3`,
  py('python-chain', is('Expecting property name', 'JSONDecodeError'))`
import json
try: json.loads('{port: 80}')
except ValueError as e: raise RuntimeError('Could not read the settings') from e`,
  py('python-requests-refused', is('Connection refused', 'ConnectionRefusedError'))`
import requests, socket; ${CLOSED_PORT}
requests.get(f'http://127.0.0.1:{port}/health')`,
  py('python-exception-group', is('Shard 3 has no leader', 'LookupError'))`
import asyncio
async def follow(): raise LookupError('Shard 3 has no leader')
async def main():
    async with asyncio.TaskGroup() as group: group.create_task(follow())
asyncio.run(main())`,
  py('python-custom-class', is('Lease held by', 'LeaseLost'))`
from random import randrange as r
class LeaseLost(Exception): pass
raise LeaseLost(f'Lease held by 10.{r(256)}.{r(256)}.{r(256)} for {r(9000) / 100}s')`,
  py('python-multi-line-message', is('2 validation errors for Settings', 'ValidationError'))`
import pydantic; pydantic.create_model('Settings', port=(int, ...), token=(str, ...))(port='http')`,
  py('python-syntax-error', is("expected ':'", 'SyntaxError'))`
def main()
    pass`,
  py('python-missing-module', is("No module named 'shop_models'", 'ModuleNotFoundError'))`import shop_models`,
  py('python-buffered-stdout', is('division by zero', 'ZeroDivisionError'), { run: 'python3 -m app' })`
import atexit, time; atexit.register(time.sleep, 0.1)
for n in range(12, -1, -1): print(f'Batch {n} has a share of {120 / n:.1f}')`,
  py('gunicorn-worker-fails', is('SECRET_KEY must be set', 'RuntimeError'), GUNICORN)`
raise RuntimeError('SECRET_KEY must be set')`,
  py('uvicorn-startup-fails', is('model.bin', 'FileNotFoundError'), UVICORN)`
import contextlib, fastapi
@contextlib.asynccontextmanager
async def lifespan(app): yield open('model.bin')
app = fastapi.FastAPI(lifespan=lifespan)`,
  py('structlog-json', is('invalid literal for int()', 'ValueError'))`
import structlog; p = structlog.processors; log = structlog.get_logger()
structlog.configure(processors=[p.add_log_level, p.TimeStamper('iso'), p.format_exc_info, p.JSONRenderer()])
try: log.info('starting'); int('many')
except ValueError: log.exception('worker crashed'); exit(1)`,
  py('python-json-logger', is('Broker rejected the credentials'))`
import logging, uuid; from pythonjsonlogger.json import JsonFormatter
h = logging.StreamHandler(); h.setFormatter(JsonFormatter('%(asctime)s %(levelname)s %(name)s %(message)s'))
logging.basicConfig(level='INFO', handlers=[h]); logging.info('Connecting')
logging.critical('Broker rejected the credentials', extra={'client': str(uuid.uuid4())}); logging.info('Bye'); exit(1)`,
  py('loguru-coloured', is('list index out of range', 'IndexError'))`
import sys; from loguru import logger; logger.remove(); logger.add(sys.stderr, colorize=True)
with logger.catch(onerror=lambda _: exit(1)): peers = []; logger.info('Electing'); peers[0]`,

  go('go-panic', is('no route to shard'))`
package main; import ("fmt"; "math/rand")
func main() { fmt.Println("starting"); panic(fmt.Errorf("no route to shard %016x", rand.Uint64())) }`,
  go('go-nil-dereference', is('invalid memory address or nil pointer dereference'))`
package main; type config struct{ port int }; var c *config; func main() { println(c.port) }`,
  go('go-deadlock', is('all goroutines are asleep'))`package main; func main() { <-make(chan int) }`,
  go('go-many-goroutines', is('assignment to entry in nil map'), { run: 'GOTRACEBACK=all ./app' })`
package main; import "time"; var seen map[int]int
func main() { for range 25 { go func() { time.Sleep(time.Hour) }() }; time.Sleep(time.Millisecond); seen[1] = 1 }`,
  go('go-log-fatal', is('connection refused'))`
package main; import ("log"; "net"); ${DIAL}
func main() { log.Print("starting"); log.Fatal(dial()) }`,
  go('zap-json', is('connection refused'))`
package main; import ("net"; "go.uber.org/zap"); ${DIAL}
func main() { l, _ := zap.NewProduction(); l.Info("starting"); l.Fatal("cannot reach the database", zap.Error(dial())) }`,
  go('zap-console', is('migration 42 is dirty'))`
package main; import "go.uber.org/zap"
func main() { l, _ := zap.NewDevelopment(); l.Info("starting"); l.Fatal("migration 42 is dirty", zap.Int("version", 42)) }`,
  go('zerolog-json', is('no such file or directory'))`
package main; import ("os"; "github.com/rs/zerolog/log")
func main() { _, err := os.Open("rules.yaml"); log.Info().Msg("starting"); log.Fatal().Err(err).Msg("cannot load rules") }`,
  go('zerolog-console', is('bucket name is empty'))`
package main; import ("os"; "github.com/rs/zerolog"; "github.com/rs/zerolog/log")
func main() { l := log.Output(zerolog.ConsoleWriter{Out: os.Stderr}); l.Info().Msg("starting"); l.Fatal().Msg("bucket name is empty") }`,
  go('logrus-logfmt', is('invalid duration'))`
package main; import ("time"; log "github.com/sirupsen/logrus")
func main() { _, err := time.ParseDuration("soon"); log.Warn("no cache"); log.WithError(err).Fatal("bad timeout") }`,
  go('slog-then-shutdown', is('address already in use'))`
package main; import ("log/slog"; "net"; "os")
func main() { log := slog.New(slog.NewTextHandler(os.Stdout, nil)); l, _ := net.Listen("tcp", "127.0.0.1:0")
  _, err := net.Listen("tcp", l.Addr().String()); log.Error("server failed", "err", err)
  for _, part := range []string{"queue", "pool", "tracer"} { log.Info("stopped", "part", part) }; os.Exit(1) }`,
  go('klog-fatal', is('leader election lost'))`
package main; import "k8s.io/klog/v2"
func main() { klog.Info("Starting controller"); klog.Error("Failed to renew lease"); klog.Fatal("leader election lost") }`,

  rust('rust-unwrap', is('InvalidDigit'))`fn main() { println!("starting"); "80a".parse::<u16>().unwrap(); }`,
  rust('rust-backtrace', is('index out of bounds'), { run: 'RUST_BACKTRACE=full ./app' })`
fn main() { let peers: Vec<u8> = vec![]; println!("{}", peers[2]); }`,
  rust('rust-main-returns-err', is('No such file or directory'))`
fn main() -> std::io::Result<()> { std::fs::read("config.toml")?; Ok(()) }`,
  c('c-assert', is('workers > 0'))`
#include <assert.h>
int main() { int workers = 0; assert(workers > 0); }`,
  c('c-double-free', is('double free detected'))`
#include <stdlib.h>
int main() { void *p = malloc(8); free(p); free(p); }`,
  c('c-segfault-under-shell', is('Segmentation fault'), { run: 'echo Starting; ./app; exit $?' })`
int main() { return *(volatile int *)0; }`,
  c('c-missing-shared-library', is('libgeo.so: cannot open shared object file'), {
    build: 'gcc -shared -o libgeo.so main.c && gcc -o app main.c -Wl,--no-as-needed -L. -lgeo && rm libgeo.so',
  })`int main() {}`,
  cpp('cpp-terminate', is('Index file is truncated', 'runtime_error'))`
#include <stdexcept>
int main() { throw std::runtime_error("Index file is truncated"); }`,

  node('node-type-error', is('Cannot read properties of undefined', 'TypeError'))`
console.log('Starting'); const config = {}; config.db.host;`,
  node('node-rejection-with-causes', is('ECONNREFUSED', 'Error'))`
const s = require('net').createServer().listen(0, '127.0.0.1', () => { const { port } = s.address();
  s.close(() => fetch('http://127.0.0.1:' + port).catch((cause) => { throw new Error('No catalogue', { cause }); })); });`,
  node('node-rejection-of-a-string', is('quota used up'))`Promise.reject('quota used up');`,
  node('node-missing-module', is("Cannot find module './routes'", 'Error'))`require('./routes');`,
  node('node-heap', is('JavaScript heap out of memory'), { run: 'node --max-old-space-size=24 app.js' })`
for (const all = []; ; ) all.push(new Array(10000).fill(1));`,
  node('node-address-in-use', is('EADDRINUSE', 'Error'))`
const net = require('net');
const s = net.createServer().listen(0, '127.0.0.1', () => net.createServer().listen(s.address().port, '127.0.0.1'));`,
  node('node-npm-start', is('Pool size must be positive', 'RangeError'), NPM_START)`
Error.stackTraceLimit = 50;
(function open(n) { if (n) open(n - 1); else throw new RangeError('Pool size must be positive'); })(40);`,
  node('pino-json', is('Invalid URL', 'TypeError'))`
const log = require('pino')(); log.info('starting');
try { new URL('db'); } catch (err) { log.fatal({ err }, 'startup failed'); process.exitCode = 1; }`,
  node('pino-pretty', is('Session store is gone', 'Error'))`
const log = require('pino')(require('pino-pretty')({ colorize: true, sync: true })); log.info('starting');
log.fatal(new Error('Session store is gone')); process.exitCode = 1;`,
  node('winston-uncaught', is('Job timed out after', 'Error'))`
const w = require('winston'); w.createLogger({ transports: [new w.transports.Console({ handleExceptions: true })] }).info('starting');
setTimeout(() => { throw new Error('Job timed out after ' + require('crypto').randomInt(1000, 9000) + 'ms'); });`,
  node('deno-cause', is('Port is out of range', 'RangeError'), { run: 'deno run app.js' })`
throw new Error('Bad settings', { cause: new RangeError('Port is out of range') });`,
  node('bun-throw', is('Handler is not exported', 'TypeError'), { run: 'bun app.js' })`
console.log('Starting'); throw new TypeError('Handler is not exported');`,

  ruby('ruby-no-method', is('undefined method', 'NoMethodError'))`def title(user) = user.name; title(nil)`,
  ruby('ruby-cause', is('key not found: "REDIS_URL"', 'KeyError'))`
begin; ENV.fetch('REDIS_URL'); rescue KeyError; raise ArgumentError, 'Cannot set up the queue'; end`,
  php('php-previous', is('Access denied for user shop', 'LogicException'))`
<?php function connect() { throw new LogicException('Access denied for user shop'); }
try { connect(); } catch (Exception $e) { throw new RuntimeException('Kernel did not boot', 0, $e); }`,
  php('php-memory', is('Allowed memory size of'), { run: 'php -d memory_limit=8M app.php' })`
<?php for ($all = []; ; ) $all[] = str_repeat('x', 100000);`,
  dotnet('dotnet-inner', is('Connection string has no host', 'FormatException'))`
try { await Open(); } catch (Exception e) { throw new InvalidOperationException("Host did not start", e); }
static async Task Open() { await Task.Yield(); throw new FormatException("Connection string has no host"); }`,
  dotnet('dotnet-aggregate', is("The given key 'eu' was not present", 'KeyNotFoundException'))`
Console.WriteLine("Starting"); Task.Run(() => new Dictionary<string, int>()["eu"]).Wait();`,
  elixir('elixir-key-error', is('key :port not found', 'KeyError'))`Map.fetch!(Map.new(host: "db"), :port)`,
  perl('perl-die', is('Cannot open feed.csv'))`open(my $f, '<', 'feed.csv') or die "Cannot open feed.csv: $!";`,
  runtime('app.lua', 'lua5.4 app.lua')('lua-nil', is('attempt to index a nil value'))`local t = {}; print(t.db.host)`,
  sh('shell-command-not-found', is('shop-migrate: command not found'))`set -e; echo Migrating; shop-migrate up`,
  sh('shell-unbound-variable', is('DB_HOST: unbound variable'))`set -eu; echo Starting; echo "$DB_HOST"`,
  sh('shell-not-executable', is('Permission denied'), { run: 'sh -x entrypoint.sh' })`touch server; exec ./server`,
  nginx('nginx-bad-config', is('unknown directive "proxy_pas"'))`events {} http { proxy_pas backend; }`,
  redis('redis-bad-config', is('argument must be a memory value'))`
port 0
maxmemory plenty`,
  postgres('postgres-bad-config', is('contains errors'))`
listen_addresses = ''
shared_bufers = 1GB`,

  sh('none-ordinary', null)`echo 'Starting cart 2.1'; echo "Loaded $RANDOM prices"; exit 1`,
  sh('none-zero-errors', null)`echo Checking; echo "Checked $RANDOM files: 0 errors, 0 failed"; exit 1`,
  py('none-access-log', null)`
import http.client, http.server as h, os, threading
class Handler(h.BaseHTTPRequestHandler):
    def do_GET(self): self.send_response(int(self.path[-3:])); self.end_headers()
s = h.HTTPServer(('127.0.0.1', 0), Handler); threading.Thread(target=s.serve_forever).start()
for path in ['/items/200', '/error/404', '/items/200', '/checkout/500']:
    c = http.client.HTTPConnection(*s.server_address); c.request('GET', path); c.getresponse()
os._exit(1)`,
  py('none-handled-python-exception', null)`
import logging, os; logging.basicConfig(level='INFO')
try: int('x')
except ValueError: logging.exception('Skipped a bad row')
for n in range(45): logging.info('Imported batch %d', n)
os._exit(1)`,
  py('none-info-with-alarming-words', null)`
import logging as l; l.basicConfig(level='INFO', format='%(asctime)s %(levelname)s %(message)s')
l.info('Installed the fatal signal handler'); l.info('Retrying on TimeoutError'); l.info('Last error: none'); exit(1)`,
  py('none-python-warnings', null)`
import logging, warnings; logging.warning('Cache is cold'); warnings.warn('pool_size is deprecated', FutureWarning); exit(1)`,
  java('none-handled-java-exception', null)`
class App { ${MAIN} { new java.io.IOException("Broken pipe").printStackTrace();
  for (int n = 0; n < 40; n++) System.err.println(java.time.Instant.now() + " INFO Served order " + n); System.exit(1); } }`,
  go('none-old-error-line', null)`
package main; import ("log/slog"; "os")
func main() { slog.Error("request failed", "err", "timeout"); for n := range 50 { slog.Info("served", "order", n) }; os.Exit(1) }`,
  go('none-logfmt-fields', null)`
package main; import ("log/slog"; "os")
func main() { slog.New(slog.NewTextHandler(os.Stdout, nil)).Info("synced", "err", nil, "errors", 0, "on_panic", "exit"); os.Exit(1) }`,
  node('none-json-error-null', null)`
const log = require('pino')(); for (const job of [1, 2, 3]) log.info({ job, error: null }, 'job done'); process.exitCode = 1;`,
  node('none-node-warnings', null)`
process.emitWarning('The url option is deprecated', 'DeprecationWarning'); require('pino')().warn('slow disk'); process.exitCode = 1;`,
  sh('none-file-names', null)`
mkdir -p src dist; touch src/error.html src/FatalError.js src/panic.css; cp -v src/* dist; exit 1`,
];
