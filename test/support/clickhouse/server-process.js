// ClickHouse's own HTTP and TCP handlers, from the library in the chdb package. server.js runs this as a child process.
// A chdb session refuses SYSTEM START LISTEN, so this calls the library's command line instead.
// Through ffi-rs, which calls on a thread's own stack; ClickHouse's check of its stack fails on any other.
const { libchdbPath } = require('chdb/libchdb');
const { DataType, load, open } = require('ffi-rs');

const FOR_EVER = 'SELECT sleepEachRow(1) FROM system.numbers SETTINGS max_block_size = 1 FORMAT Null';
const args = [
  'clickhouse',
  ...process.argv.slice(2),
  `--query=SYSTEM START LISTEN TCP; SYSTEM START LISTEN HTTP; ${FOR_EVER}`,
];
const die = () => process.kill(process.pid, 'SIGKILL');

process.on('disconnect', die);
open({ library: 'chdb', path: libchdbPath() });
load({
  library: 'chdb',
  funcName: 'chdb_query_cmdline',
  retType: DataType.External,
  paramsType: [DataType.I32, DataType.StringArray],
  paramsValue: [args.length, args],
  runInNewThread: true,
}).finally(die);
