import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withPathsMoved } from '../../../src/workspace/copies/relink.ts';
import { mixedOf, roleOf } from '../../../src/workspace/copies/test-files.ts';

const SEED = Number(process.env.TEST_SEED ?? 1);

test.each([
  [
    'test',
    `a.test.ts src/a.spec.jsx src/__tests__/a.js src/__snapshots__/a.js.snap test.js tests/data.json test_a.py pkg/a_test.go
    pkg/testdata/in.txt src/test/java/A.java app/ParserTest.kt Shop.Tests/Cart.cs spec/a_spec.rb lib/a_test.dart AppTests/A.swift`,
  ],
  [
    'setup',
    'vitest.config.ts jest.setup.js .mocharc.yml conftest.py tests/conftest.py pytest.ini Makefile ci/check.sh',
  ],
  ['code', 'src/a.ts contest.py latest.js src/attest/a.go Latest.java manifest.json README.md justfile build.sh'],
])('these are %s', (role, names) => {
  const others = names.split(/\s+/).filter((name) => roleOf(name, 'make test && ./ci/check.sh build.sh') !== role);
  expect(others).toEqual([]);
});

test.each([
  [
    'src/lib.rs',
    (code, tests) => `fn f() { ${code} }\n\n#[cfg(test)]\nmod tests {\n    fn t() {\n${tests}\n    }\n}\n`,
  ],
  ['package.json', (code, tests) => JSON.stringify({ main: code, scripts: { test: tests } }, null, 2)],
  [
    'pyproject.toml',
    (code, tests) => `[tool.pytest.ini_options]\naddopts = "${tests}"\n\n[project]\nname = "${code}"\n`,
  ],
])('%s can have the code of one version and the tests of another', (name, fileOf) => {
  const { testsOf, join } = mixedOf(name);
  const word = (mark) => fc.stringMatching(/^[a-z ]{0,8}$/).map((text) => `<${mark}${text}>`);
  const property = fc.property(word('A'), word('B'), word('C'), word('D'), (code, tests, otherCode, otherTests) => {
    const joined = join(fileOf(code, tests), fileOf(otherCode, otherTests));
    expect(joined.match(/<[^>]*>/g).toSorted()).toEqual([code, otherTests]);
    expect(testsOf(joined)).toBe(testsOf(fileOf(code, otherTests)));
    expect(testsOf(joined)).not.toBe(testsOf(fileOf(code, tests)));
  });
  fc.assert(property, { seed: SEED });
});

test('a path is moved whole, in any spelling, and a longer name is not', () => {
  const name = fc.string({ unit: fc.constantFrom(...'a项 .$(+[-'), minLength: 1, maxLength: 6 });
  const bytes = (text) => Buffer.from(text).toString('latin1');
  const property = fc.property(name, fc.constantFrom('/', '\\'), (folder, slash) => {
    const [source, copy] = [`${slash}home${slash}${folder}x`, `${slash}copy$&${slash}${folder}`];
    const text = (path) => `#!${path}${slash}bin\n${JSON.stringify(path)}\n${source}2\n${source}项\n`;
    expect(withPathsMoved(bytes(text(source)), { source, copy })).toBe(bytes(text(copy)));
  });
  fc.assert(property, { seed: SEED });
});
