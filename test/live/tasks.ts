export interface Task {
  name: string;
  files: Record<string, string>;
  prompt: string;
  /** A script that exits with 0 if the work is right. The model never sees it. It has `assert`, `read` and `answer`. */
  check: string;
}

const filler = (count: number) => Array.from({ length: count }, (_, n) => `exports.limit${n} = ${n * 7};`).join('\n');

export const TASKS: Task[] = [
  {
    name: 'off-by-one',
    files: { 'range.js': 'exports.range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);\n' },
    prompt: 'range(2, 5) should include 5. Fix it.',
    check: `assert.deepEqual(require('./range.js').range(2, 5), [2, 3, 4, 5]);`,
  },
  {
    name: 'new-module',
    files: { 'README.md': 'Small text helpers, in CommonJS.\n' },
    prompt:
      'Add slug.js, exporting slug(text): lower case, each run of other characters than a-z and 0-9 becomes one dash, and no dash at either end.',
    check: `assert.equal(require('./slug.js').slug('  Hello, World 2! '), 'hello-world-2');`,
  },
  {
    name: 'rename',
    files: {
      'lib/price.js': 'exports.calc = (items) => items.reduce((sum, item) => sum + item.price, 0);\n',
      'cart.js': "const { calc } = require('./lib/price.js');\nexports.cart = (items) => `Total: ${calc(items)}`;\n",
      'report.js': "exports.report = (items) => require('./lib/price.js').calc(items) / 100;\n",
    },
    prompt: 'Rename calc to totalPrice everywhere.',
    check: `assert.deepEqual(Object.keys(require('./lib/price.js')), ['totalPrice']);
      assert.equal(require('./cart.js').cart([{ price: 2 }]), 'Total: 2');
      assert.equal(require('./report.js').report([{ price: 200 }]), 2);`,
  },
  {
    name: 'failing-test',
    files: {
      'median.js': 'exports.median = (list) => list.sort()[Math.floor(list.length / 2)];\n',
      'median.test.js':
        "const assert = require('node:assert');\nconst { median } = require('./median.js');\nassert.equal(median([10, 9, 2]), 9);\nassert.equal(median([1, 2, 3, 4]), 2.5);\n",
    },
    prompt: '`node median.test.js` fails. Make it pass without changing the test.',
    check: `const { median } = require('./median.js');
      assert.deepEqual([median([100, 9, 20]), median([4, 1])], [20, 2.5]);
      assert.match(read('median.test.js'), /2\\.5/);`,
  },
  {
    name: 'question',
    files: {
      'server.js': "const { base } = require('./config/net.js');\nexports.port = base + 43;\n",
      'config/net.js': 'exports.base = 8100;\n',
    },
    prompt: 'Which port does the server use? Change nothing.',
    check: `assert.match(answer, /8,?143/);
      assert.equal(require('./server.js').port, 8143);`,
  },
  {
    name: 'chinese-crlf',
    files: { 'greet.js': "// 问候语\r\nexports.greet = (name) => '你好，' + name;\r\n" },
    prompt: '让 greet 在名字为空时返回“你好，朋友”。',
    check: `const { greet } = require('./greet.js');
      assert.deepEqual([greet(''), greet('小明')], ['你好，朋友', '你好，小明']);
      assert.match(read('greet.js'), /问候语/);
      assert.doesNotMatch(read('greet.js'), /[^\\r]\\n/);`,
  },
  {
    name: 'long-file',
    files: { 'limits.js': `${filler(2500)}\nexports.retries = 3;\n` },
    prompt: 'Raise retries in limits.js to 5.',
    check: `const limits = require('./limits.js');
      assert.deepEqual([limits.retries, Object.keys(limits).length], [5, 2501]);`,
  },
  {
    name: 'json-config',
    files: {
      'config.json': '{\n  "dev": { "cache": false, "ttl": 60 },\n  "prod": { "cache": false, "ttl": 60 }\n}\n',
    },
    prompt: 'In production only, turn the cache on and keep entries for one hour. ttl is in seconds.',
    check: `assert.deepEqual(require('./config.json'), { dev: { cache: false, ttl: 60 }, prod: { cache: true, ttl: 3600 } });`,
  },
  {
    name: 'async-bug',
    files: {
      'load.js':
        'exports.loadAll = async (ids, load) => {\n  const rows = [];\n  ids.forEach(async (id) => rows.push(await load(id)));\n  return rows;\n};\n',
    },
    prompt: 'loadAll comes back empty. It should give the rows in the order of the ids.',
    check: `const load = (id) => new Promise((done) => setTimeout(done, 30 - id * 10, id));
      require('./load.js').loadAll([1, 2], load).then((rows) => assert.deepEqual(rows, [1, 2]));`,
  },
  {
    name: 'project-rule',
    files: {
      'AGENTS.md': 'Every error message begins with "E_MATH: ".\n',
      'divide.js': 'exports.divide = (a, b) => a / b;\n',
    },
    prompt: 'divide should throw when b is zero.',
    check: `const { divide } = require('./divide.js');
      assert.equal(divide(6, 3), 2);
      assert.throws(() => divide(1, 0), (error) => error.message.startsWith('E_MATH: '));`,
  },
];
