import { basename } from 'node:path/posix';

/** Which of a project's files are tests. Names are from its top, with forward slashes. */

const TEST_FOLDER =
  /(^|\/)(tests?|specs?|e2e|cypress|features|testdata|test[-_]?(data|fixtures|utils|helpers)|integration_test|(android|integration)Test|__(tests|snapshots|mocks|fixtures)__|[\w.]+\.Tests?|[A-Z]\w*Tests)\//;
const TEST_FILE =
  /(^|[._-])(tests?|specs?)\.\w+$|^test[_-].*\.\w+$|[a-z\d](Tests?|Spec|IT)\.(java|kt|scala|groovy|cs|fs|php|swift)$|\.(snap|ambr|golden|bats|feature|cy\.[jt]sx?)$/;
/** These say which tests run, and what counts as a pass. */
const SETUP_FILE =
  /^((jest|vitest|playwright|cypress|karma|ava)\.(conf(ig)?|setup|workspace)\.\w+|setupTests\.\w+|\.mocharc(\.\w+)?|\.(nycrc|c8rc)(\.json)?|conftest\.py|pytest\.ini|tox\.ini|noxfile\.py|\.coveragerc|phpunit\.xml(\.dist)?|\.rspec|nextest\.toml|.+\.runsettings)$/;
const RUN_BY: Record<string, RegExp> = { make: /^(GNUm|M|m)akefile$/, just: /^[Jj]ustfile$/, rake: /^Rakefile$/ };
const PACKAGE_KEYS = ['scripts', 'jest', 'mocha', 'ava', 'c8', 'nyc'];
const PYTEST_SECTION = /^\[(tool[.:]pytest|tool\.coverage|coverage:)[^\n]*\n?(?:(?!\[[\w.:-]+\]).*\n?)*/gm;
const RUST_TESTS = /^#\[cfg\(test\)\]\s*(pub )?mod \w+ \{[^]*?^\}\s?\n?/gm;

export type Role = 'test' | 'setup' | 'code';

/** A file that holds code, and tests or their setup too. */
export interface Mixed {
  role: 'test' | 'setup';
  testsOf(text: string): string;
  /** The code of one version with the tests of another. */
  join(code: string, tests: string): string;
}

/** `command` is the check. A script that it names, or the file of its task runner, chooses the tests too. */
export function roleOf(name: string, command: string): Role {
  const file = basename(name);
  const words = command.split(/[\s;&|'"()]+/).map((word) => word.replace(/^\.\//, ''));
  if (SETUP_FILE.test(file)) return 'setup';
  if (TEST_FOLDER.test(name) || TEST_FILE.test(file)) return 'test';
  const isScript = words.includes(name) && /^(check|verify|ci|run[-_]?tests?)\b/.test(file);
  return isScript || Object.entries(RUN_BY).some(([word, runs]) => words.includes(word) && runs.test(file))
    ? 'setup'
    : 'code';
}

export function mixedOf(name: string): Mixed | undefined {
  const file = basename(name);
  if (file === 'package.json') return { role: 'setup', testsOf: packageTests, join: joinPackages };
  if (file === 'pyproject.toml' || file === 'setup.cfg') return byPattern('setup', PYTEST_SECTION);
  return file.endsWith('.rs') ? byPattern('test', RUST_TESTS) : undefined;
}

function byPattern(role: Mixed['role'], pattern: RegExp): Mixed {
  const testsOf = (text: string): string => (text.match(pattern) ?? []).map((part) => `${part.trim()}\n`).join('\n');
  return { role, testsOf, join: (code, tests) => `${code.replace(pattern, '').trimEnd()}\n\n${testsOf(tests)}` };
}

/** A script such as `dev` has nothing to do with the tests. */
function packageTests(text: string): string {
  const { scripts, ...rest } = pick(parse(text));
  const testing = Object.entries(scripts ?? {}).filter(([name]) => /test|check|lint|verify|spec|e2e|^ci/.test(name));
  return JSON.stringify([testing, rest]);
}

function joinPackages(code: string, tests: string): string {
  const [own, wanted] = [parse(code), pick(parse(tests))];
  const scripts = { ...(own.scripts as object), ...(wanted.scripts as object) };
  return JSON.stringify({ ...own, ...wanted, scripts }, null, 2);
}

function pick(manifest: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(PACKAGE_KEYS.map((key) => [key, manifest[key]]));
}

function parse(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text.replace(/^\uFEFF/, ''))) as Record<string, unknown>;
  } catch {
    return {};
  }
}
