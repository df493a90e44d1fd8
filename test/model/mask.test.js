const fc = require('fast-check');
const { MASK, maskSecrets } = require('../../dist/model/mask');
const { runtimeMessage } = require('../../dist/model/runtime-message');

const KEY = 'MIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7VJTUt9Us8cKj';
const pem = (newline) =>
  `-----BEGIN RSA PRIVATE KEY-----${newline}${KEY}${newline}Ab==${newline}-----END RSA PRIVATE KEY-----`;
const DIGEST = `sha256:${'0123456789abcdef'.repeat(4)}`;

test.each([
  ['no route to postgres://shop:SECRET@db-host/shop', 'no route to postgres://#@db-host/shop'],
  ['redis://:SECRET@cache:6379, amqp://a:SECRET@mq', 'redis://#@cache:6379, amqp://#@mq'],
  ['mongodb://u:p@s/s#w?d@one:27017,two:27017/db', 'mongodb://#@one:27017,two:27017/db'],
  ['https://TOKEN@git.example/a.git', 'https://#@git.example/a.git'],
  ['Get "https://store.example/a?sig=SECRET&b=1": timeout', 'Get "https://store.example/a?#": timeout'],
  ['{"url":"mysql:\\/\\/u:SECRET@db\\/a","to":"a@b.example"}', '{"url":"mysql:\\/\\/#@db\\/a","to":"a@b.example"}'],
  ['dial shop:SECRET@tcp(db:3306)/shop', 'dial shop:#@tcp(db:3306)/shop'],
  ['host=db password=SECRET user=shop', 'host=db password=# user=shop'],
  ['Server=db;Pwd=SE,CR;ET;Database=shop', 'Server=db;Pwd=#;Database=shop'],
  [
    "DB_PASS=SECRET PGPASSWORD=\"a b\" dbPass='c\\' d' STRIPE_KEY=e",
    'DB_PASS=# PGPASSWORD="#" dbPass=\'#\' STRIPE_KEY=#',
  ],
  ['spring.datasource.password = SECRET', 'spring.datasource.password = #'],
  ['api-key: SECRET\nhost: db', 'api-key: #\nhost: db'],
  ['login with password: secret for shop', 'login with password: # for shop'],
  ['[{"host":"db","password":"SE\\"CRET"}]', '[{"host":"db","password":"#"}]'],
  ['{"pwd":1234,"credentials":{"a":["}SECRET"]},"host":"db"}', '{"pwd":"#","credentials":"#","host":"db"}'],
  ['{"msg":"{\\"token\\":\\"SECRET\\",\\"host\\":\\"db\\"}"}', '{"msg":"{\\"token\\":\\"#\\",\\"host\\":\\"db\\"}"}'],
  ['{"msg":"bad password=SECRET","host":"db"}', '{"msg":"bad password=#","host":"db"}'],
  ["{'client_secret': 'SECRET', 'id': 7}", "{'client_secret': '#', 'id': 7}"],
  ['{"name":"DB_PASSWORD","value":"SECRET"}', '{"name":"DB_PASSWORD","value":"#"}'],
  ['<password>SECRET</password>', '<password>#</password>'],
  ['run --password SECRET --host db', 'run --password # --host db'],
  ['sh: mysql -uroot -pSECRET shop: not found', 'sh: mysql -uroot -p# shop: not found'],
  ['+ curl -u shop:SECRET api', '+ curl -u shop:# api'],
  ['Authorization: Basic c2hvcDpTRUNSRVQ= to db', 'Authorization: # to db'],
  ['refused Bearer SECRET.1-a', 'refused Bearer #'],
  ['bad eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2ln here', 'bad # here'],
  ['admin:$apr1$salt$SECRET', 'admin:#'],
  ['a:$$2y$$05$$SECRET b:{SHA}SECRET=', 'a:$# b:#'],
  [`${pem('\n')}\nfatal`, '-----BEGIN RSA PRIVATE KEY-----#-----END RSA PRIVATE KEY-----\nfatal'],
  [`bad "${pem('\\n')}"`, 'bad "-----BEGIN RSA PRIVATE KEY-----#-----END RSA PRIVATE KEY-----"'],
  [`-----BEGIN PRIVATE KEY-----\n${KEY}\nfatal: cut`, '-----BEGIN PRIVATE KEY-----#\nfatal: cut'],
  [`${KEY}\n-----END PRIVATE KEY-----`, '#-----END PRIVATE KEY-----'],
  ['jdbc:sqlserver://db:1433;user=sa;password=P@ss;a=b', 'jdbc:sqlserver://db:1433;user=sa;password=#;a=b'],
  ['jdbc:oracle:thin:scott/SECRET@//db:1521/a', 'jdbc:oracle:thin:scott/#@//db:1521/a'],
  ['parse "db://u:SECRET/x@db": invalid port ":SECRET" after', 'parse "db://#@db": invalid port ":#" after'],
  ['with url: /v1?key=SECRET&sig=SECRET&page=2', 'with url: /v1?key=#&sig=#&page=2'],
  ['Cookie: theme=dark; id=SECRET; x=y to db', 'Cookie: # to db'],
  ['Authorization: Negotiate SECRET to db', 'Authorization: # to db'],
  ['{"msg":"x\\nBearer SECRET123"}', '{"msg":"x\\nBearer #"}'],
  ['password={noop}SECRET host=db', 'password=# host=db'],
  ["DB_PASSWORD: str = 'SECRET'", "DB_PASSWORD: str = '#'"],
  ['DB_PASS_PROD    = SECRET', 'DB_PASS_PROD    = #'],
  ['\x1b[3mpassword\x1b[0m\x1b[2m=\x1b[0mSECRET', 'password=#'],
  ["{ password: \x1b[32m'two SECRET'\x1b[39m }", "{ password: '#' }"],
  ['{"m":"bad {\\u0022password\\u0022:\\u0022SECRET\\u0022}"}', '{"m":"bad {\\"password\\":\\"#\\"}"}'],
  ['InvalidToken: SECRET', 'InvalidToken: #'],
  ["app.rb:3:in `fetch_token': undefined method, token=SECRET", "app.rb:3:in `fetch_token': undefined method, token=#"],
  ['jwt.InvalidToken: Signature has expired, token=SECRET', 'jwt.InvalidToken: Signature has expired, token=#'],
  ['\x1b[31mpassword\x1b[0m=SECRET', '\x1b[31mpassword\x1b[0m=#'],
  [
    '{"password":\n "SECRET"} ssh_key=SECRET\npassword:\n  SECRET\nhost: db',
    '{"password":\n "#"} ssh_key=#\npassword:\n  #\nhost: db',
  ],
  ['community_string=abc', 'community_string=#'],
  ['API key: SECRET jwt_key=SECRET', 'API key: # jwt_key=#'],
  ['{Host:db Password:1234 Token:SECRET }', '{Host:db Password:# Token:# }'],
  ['example.com/token: SECRET', 'example.com/token: #'],
  ["{'name': 'DB_PASSWORD',\n  'value': 'SECRET'}", "{'name': 'DB_PASSWORD',\n  'value': '#'}"],
  ["['mysqldump', '-uroot', '-pSECRET', 'shop']", "['mysqldump', '-uroot', '-p#', 'shop']"],
  ["[ '--password', 'SECRET', '--no-auth', '-v' ]", "[ '--password', '#', '--no-auth', '-v' ]"],
  ['app -password SECRET; redis-cli -h db -a SECRET ping', 'app -password # redis-cli -h db -a # ping'],
  ['curl -su shop:SECRET --user=shop:SECRET api', 'curl -su shop:# --user=shop:# api'],
  ["CREATE USER a WITH PASSWORD 'SE CRET'; IDENTIFIED BY 'x'", "CREATE USER a WITH PASSWORD '#'; IDENTIFIED BY '#'"],
  ['"credentials": {\n  "a": "SECRET"\n}\nfatal', '"credentials": "#"\nfatal'],
  [
    'bad token: {\n\tat a.B(B.java:1)\nOutOfMemoryError: heap }',
    'bad token: #\n\tat a.B(B.java:1)\nOutOfMemoryError: heap }',
  ],
])('%j is masked', (text, masked) => {
  const expected = masked.replaceAll('#', MASK);
  expect([maskSecrets(text), maskSecrets(expected)]).toEqual([expected, expected]);
});

test.each([
  `registry.example:5000/shop/app:1.2@${DIGEST}`,
  `docker://app:1.2@${DIGEST} https://registry.example:5000/v2/app@${DIGEST}`,
  'http://db:8080/users/@me for ops@shop.example',
  'request_id=7f3a91 trace=4bf92f35-77b3-4da6-a3ce-929d0e0e4736 host=db:5432',
  'open /etc/passwd: no such file or directory',
  'cannot read secret: connection refused',
  'TokenExpiredError: jwt expired',
  'password authentication failed for user "shop"',
  "KeyError: 'db' cache_key=user:42 bypass=true tests_passed=3",
  'token_url=https://auth.example/token secretName=db password_file=/run/db',
  'missing bearer token',
  'expected -----BEGIN PRIVATE KEY----- in the file',
  'at a.TokenService.get(TokenService.java:42) /app/secrets.go:88',
  'dial tcp token-service:8080: refused by http://auth:8080/health',
  `registry.example/external-secrets/external-secrets:main@${DIGEST} team/sealed-secrets:v0.24.1`,
  'exec: "/bin/auth": permission denied',
  'at "/run/secrets": mkdir /run/a/secrets: read-only file system',
  'Get "http://api/oauth/token": EOF',
  'failed to get secret: AccessDeniedException: not allowed',
  'cannot parse private key: asn1: structure error',
  'run.sh: line 3: DB_PASSWORD: unbound variable',
  "Access denied for user 'shop' (using password: NO)",
  'c.e.auth.TokenService : Connection refused',
  '{"msg":"Enter password:","host":"db"}',
])('%j stays', (text) => expect(maskSecrets(text)).toBe(text));

test.each(['DB_PASS', 'db.pwd', 'dbPassword', 'x.basicauth.users', 'MY_API_KEY', 'secret_id', 'nerdctl/log-config'])(
  'the label %s is masked whole',
  (name) => expect(maskSecrets('a b', name)).toBe(MASK),
);

test('a secret is masked whatever its characters, and whatever is around it', () => {
  const around = fc.string({ unit: fc.constantFrom(...'ab :=@/?.-,{}[]\n', 'token ', 'http://') });
  const secret = fc.stringMatching(/^[\w!#%&*+./?@^~-]{0,12}$/).map((middle) => `X${middle}Zq`);
  const forms = [(s) => `db://u:${s}@h`, (s) => `password=${s}`, (s) => JSON.stringify({ apiKey: s })];
  const property = fc.property(around, fc.constantFrom(...forms), secret, around, (before, form, text, after) => {
    expect(maskSecrets(`${before} x ${form(text)} ${after}`)).not.toContain('Zq');
  });
  fc.assert(property, { numRuns: 3000 });
});

const RUNC = 'runc create failed: unable to start container process: exec: ';

test.each([
  [
    `${RUNC}"mysql -uroot -pSECRET shop": executable file not found in $PATH: unknown`,
    `${RUNC}"mysql #": executable file not found in $PATH`,
  ],
  [
    `${RUNC}"/bin/db SECRET": stat /bin/db SECRET: no such file or directory: unknown`,
    `${RUNC}"/bin/db #": no such file or directory`,
  ],
  [`${RUNC}"\\nset -e\\ndb \\"SECRET\\"": in other words`, `${RUNC}"\\nset #"`],
  [`${RUNC}"DB=SECRET serve": executable file not found in $PATH`, `${RUNC}"DB #": executable file not found in $PATH`],
  [
    'process caused "exec: \\"db SECRET\\": permission denied": unknown',
    'process caused "exec: \\"db #\\": permission denied',
  ],
  [
    'executable file `db SECRET` not found in $PATH: No such file or directory',
    'executable file `db #`: No such file or directory',
  ],
  ['the path `/bin/db SECRET` is not a regular file', 'the path `/bin/db #`: not a regular file'],
  ['failed to load /bin/db SECRET: no such file or directory', 'failed to load /bin/db #: no such file or directory'],
  ['failed to load /bin/db: no such file or directory', undefined],
  [`${RUNC}"$HOME/run": stat $HOME/run: no such file or directory`, undefined],
  [`${RUNC}"/bin/serve": stat /bin/serve: no such file or directory: unknown`, undefined],
  ['error mounting "//u:SECRET@nas/a": password=SECRET', 'error mounting "//u:#@nas/a": password=#'],
])("the runtime's %j names the program, and no argument", (message, safe = message) => {
  expect(runtimeMessage(message)).toBe(safe.replaceAll('#', MASK));
});
