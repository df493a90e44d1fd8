// Preloaded into the CLI, which the tests start some 700 times. Finding and compiling its modules is half of a
// start, and Node 20 has no cache for that. The first process to load a module saves it, and the folder lasts for one run.
const fs = require('node:fs');
const Module = require('node:module');
const path = require('node:path');
const v8 = require('node:v8');
const vm = require('node:vm');

const [, main, command] = process.argv;
const name = `${process.version}${main}-${/^[a-z-]+$/.test(command) ? command : ''}`.replaceAll('/', '-');
const file = path.join(process.env.TEST_COMPILE_CACHE, name);
const load = () =>
  fs.existsSync(file) ? v8.deserialize(fs.readFileSync(file)) : { paths: new Map(), code: new Map() };
const [{ paths, code }, compiled] = [load(), new Map()];

const resolve = Module._resolveFilename;
Module._resolveFilename = (request, parent, ...rest) => {
  const key = `${parent?.path} ${request}`;
  if (!paths.has(key)) paths.set(key, resolve.call(Module, request, parent, ...rest));
  return paths.get(key);
};

/** V8 refuses code that was saved under other flags, and the collector changes those of its heap as it runs. */
const FLAGS_HASH_AT = 12;
const headers = new Map();
function underTodaysFlags(cachedData) {
  const tag = v8.cachedDataVersionTag();
  if (!headers.has(tag)) headers.set(tag, new vm.Script(`${tag}`).createCachedData());
  headers.get(tag).copy(cachedData, FLAGS_HASH_AT, FLAGS_HASH_AT, FLAGS_HASH_AT + 4);
  return cachedData;
}

function scriptOf(filename) {
  const [source = Module.wrap(fs.readFileSync(filename, 'utf8').replace(/^#!.*/, '')), cachedData] =
    code.get(filename) ?? [];
  if (!cachedData && source.includes('import(')) throw new Error('only Node can give a script its import()');
  const script = new vm.Script(source, { filename, cachedData: cachedData && underTodaysFlags(cachedData) });
  if (!cachedData) compiled.set(filename, [source, script]);
  return script;
}

const loadAsNodeDoes = Module._extensions['.js'];
Module._extensions['.js'] = (module, filename) => {
  let script;
  try {
    script = scriptOf(filename);
  } catch {
    // An ES module, or one that loads them.
    return loadAsNodeDoes(module, filename);
  }
  const own = Object.assign((id) => module.require(id), {
    resolve: (id) => Module._resolveFilename(id, module),
    cache: Module._cache,
  });
  return script.runInThisContext().call(module.exports, module.exports, own, module, filename, module.path);
};

process.on('exit', () => {
  if (compiled.size === 0) return;
  const latest = load();
  for (const [key, found] of paths) latest.paths.set(key, found);
  for (const [filename, [source, script]] of compiled) latest.code.set(filename, [source, script.createCachedData()]);
  fs.writeFileSync(`${file}.${process.pid}`, v8.serialize(latest));
  fs.renameSync(`${file}.${process.pid}`, file);
});
