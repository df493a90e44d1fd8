// Records test/fixtures/crashes.json.gz from the programs in crashing-programs.js:
//   node test/tools/record-crashes.js [NAME...]
// Given names, it records only those and keeps the rest. Each program is built once and run twice.
// The fixture is { [name]: [run, run] }. A run is a list of [stream, line] pairs in their order of arrival.
//
// It takes these programs from PATH:
// - Toolchains: a JDK, Maven, Python 3.11 or later, Go, Node.js with npm, Rust, gcc, g++ and Perl.
// - From Debian: ruby, php-cli, lua5.4 and elixir.
// - From conda-forge: dotnet-sdk, dotnet-runtime, deno, nginx, redis-server and postgresql.
// - From PyPI: gunicorn, uvicorn, fastapi, requests, structlog, python-json-logger and loguru.
// - From npm: bun, pino, pino-pretty and winston. NODE_PATH must name the folder that holds them.
// The builds fetch their own Go modules and Java libraries.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { gunzipSync, gzipSync } = require('node:zlib');
const programs = require('./crashing-programs');

const FIXTURE = path.join(__dirname, '../fixtures/crashes.json.gz');
const { PATH, NODE_PATH, DOTNET_ROOT } = process.env;
// A run gets few variables, because ones such as RUST_BACKTRACE change what it prints.
const ENV = { PATH, NODE_PATH, DOTNET_ROOT, LANG: 'C.UTF-8', NPM_CONFIG_UPDATE_NOTIFIER: 'false' };
const QUIET = { DOTNET_CLI_TELEMETRY_OPTOUT: '1', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

// Gives a line the paths and the host name that it would have in a container.
const ordinary = (line, folder) =>
  line
    .replaceAll(folder, '/app')
    .replaceAll(path.basename(folder), 'app')
    .replace(/(?:\/[\w.@+-]+)+(?=\/lib\/python3)/g, '/usr/local')
    .replace(/\/(?:root|home|work|tmp)(?:\/[\w.@+-]+)*?(?=\/(?:pkg\/mod|node_modules|bin)\/)/g, '/usr/local')
    .replaceAll('/usr/local/pkg/mod/', '/go/pkg/mod/')
    .replaceAll('/usr/local/node_modules/', '/app/node_modules/')
    .replace(/(?<![\w/])\/(?:root|work|tmp)(?=\/)/g, '/usr/local/lib')
    .replace(new RegExp(`(?<![\\w/:.-])${os.hostname()}(?![\\w/.-])`, 'g'), 'shop-7d9c6b5f4-x2k8q');

async function run(program, folder) {
  const child = spawn('bash', ['-c', `ulimit -c 0; ${program.run}`], {
    cwd: folder,
    env: { ...ENV, ...QUIET, HOME: folder },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: 60_000,
  });
  const lines = [];
  for (const stream of ['stdout', 'stderr']) {
    createInterface({ input: child[stream] }).on('line', (line) => lines.push([stream, ordinary(line, folder)]));
  }
  const [code] = await once(child, 'close');
  if (code === 0 || child.killed) throw new Error('It did not crash.');
  // A runtime that is not installed fails too, but without the labelled error.
  const text = lines.map(([, line]) => line).join('\n');
  const missing = Object.values(program.error ?? {}).find((part) => !text.includes(part));
  if (missing) throw new Error(`It did not print ${missing}:\n${text}`);
  return lines;
}

async function record(program) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'crash-')));
  try {
    fs.chmodSync(folder, 0o755);
    for (const [name, text] of Object.entries(program.files)) fs.writeFileSync(path.join(folder, name), text);
    const options = { cwd: folder, env: { ...process.env, ...QUIET }, stdio: 'pipe' };
    if (program.build) execFileSync('bash', ['-c', `(${program.build}) >&2`], options);
    return [await run(program, folder), await run(program, folder)];
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

async function main(names) {
  const unknown = names.filter((name) => !programs.some((program) => program.name === name));
  if (unknown.length) throw new Error(`There is no program named ${unknown.join(', ')}.`);
  const before = fs.existsSync(FIXTURE) ? JSON.parse(gunzipSync(fs.readFileSync(FIXTURE))) : {};
  const crashes = {};
  for (const program of programs) {
    crashes[program.name] = before[program.name];
    if (names.length && !names.includes(program.name)) continue;
    try {
      crashes[program.name] = await record(program);
      console.log(`${program.name}: ${crashes[program.name][0].length} lines`);
    } catch (error) {
      console.error(`${program.name} was not recorded. ${error.message}`);
      process.exitCode = 1;
    }
  }
  fs.writeFileSync(FIXTURE, gzipSync(JSON.stringify(crashes), { level: 9 }));
}

main(process.argv.slice(2));
