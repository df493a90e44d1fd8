const P = 'proxy:3128';
const except = (NO_PROXY) => ({ HTTP_PROXY: P, HTTPS_PROXY: P, NO_PROXY });

/** An endpoint, an environment, and the proxy that Go's http.ProxyFromEnvironment chooses. */
const PROXY_CASES = [
  ['http://a.example', { HTTP_PROXY: `http://${P}` }, P],
  ['https://a.example', { HTTP_PROXY: P }, ''],
  ['http://a.example', { HTTPS_PROXY: P, ALL_PROXY: P }, ''],
  ['https://a.example', { https_proxy: `socks5://me:pass@${P}` }, P],
  ['https://a.example', { HTTPS_PROXY: P, https_proxy: 'other:1' }, P],
  ['https://a.example', { HTTPS_PROXY: '', https_proxy: P }, P],
  ['https://a.example', { HTTPS_PROXY: P, no_proxy: 'example' }, ''],
  ['https://a.example', { HTTPS_PROXY: '[::2]:8080' }, '[::2]:8080'],
  ...['localhost:4318', '127.0.0.1', '127.9.9.9:1', '[::1]:8123'].map((host) => [`http://${host}`, except(''), '']),
  ['http://a.localhost', except(''), P],
  ['http://a.example', except('*'), ''],
  ['http://10.0.0.1', except('x, *'), ''],
  ['http://a.example', except(' b.example , A.Example '), ''],
  ['http://b.a.example', except('a.example'), ''],
  ['http://ba.example', except('a.example'), P],
  ['http://a.example', except('.a.example'), P],
  ['http://b.a.example', except('.a.example'), ''],
  ['http://b.a.example', except('*.a.example'), ''],
  ['http://a.example', except('*.a.example'), P],
  ['http://a.example', except('a.example:80'), ''],
  ['https://a.example', except('a.example:80'), P],
  ['https://a.example:4318', except('a.example:4318'), ''],
  ['http://clickhouse.obs.svc:8123', except('.svc,.cluster.local'), ''],
  ['http://my_host:8123', except('my_host'), ''],
  ['http://bücher.example', except('bücher.example'), ''],
  ['http://10.1.2.3', except('10.0.0.0/8'), ''],
  ['http://11.1.2.3', except('10.0.0.0/8'), P],
  ['http://10.1.2.3', except('10.9.9.9/8'), ''],
  ['http://10.1.2.3', except('10.0.0.0/99,2.3,10.*,:80,,'), P],
  ['http://10.1.2.3:8123', except('10.1.2.3:8123'), ''],
  ['http://10.1.2.3:8123', except('10.1.2.3:80'), P],
  ['http://a.example', except('10.0.0.0/8'), P],
  ['http://[fd00::5]', except('fd00::/8'), ''],
  ['http://[fd00::5]', except('fd00:0::5'), ''],
  ['http://[fd00::5]:81', except('[fd00::5]:81'), ''],
  ['http://[fd00::5]:82', except('[fd00::5]:81'), P],
];

module.exports = { PROXY_CASES };
