import { execFile } from 'node:child_process';
import { t } from '@vscode/l10n';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';

const TIMEOUT_MS = 10 * 60_000;
const MAX_OUTPUT_BYTES = 256 * 2 ** 20;
/** No hook or helper of the repository's runs. An index is one file that can be copied, and takes no file as unchanged. */
const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.splitIndex=false',
  'core.ignoreStat=false',
  'core.longPaths=true',
  'submodule.recurse=false',
];
/** Our key, and whatever points Git at another repository. */
const NOT_FOR_GIT =
  /^(Z_?AI_API_KEY|GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|NAMESPACE|PREFIX|\w+_PATHSPECS))$/i;

/** Git in one folder. */
export class Git {
  readonly #env: Env;
  readonly #cwd: string;
  readonly #variables: Env;
  readonly #settings: string[];

  /** `variables` are Git's own, such as `GIT_INDEX_FILE`. `settings` are given with `-c`. */
  constructor(env: Env, cwd: string, variables: Env = {}, settings: string[] = []) {
    this.#env = env;
    this.#cwd = cwd;
    this.#variables = variables;
    this.#settings = [...SETTINGS, ...settings].flatMap((setting) => ['-c', setting]);
  }

  async text(...args: string[]): Promise<string> {
    return (await this.bytes(args)).toString().replace(/\n$/, '');
  }

  /** For a command that ends each name with a zero byte. */
  async names(...args: string[]): Promise<string[]> {
    return (await this.bytes(args)).toString().split('\0').filter(Boolean);
  }

  async bytes(args: string[], input = ''): Promise<Buffer> {
    const { code, output, complaint } = await this.run(args, input);
    if (code !== 0) throw new Error(t('"git {0}" failed in {1}: {2}', args[0]!, this.#cwd, complaint));
    return output;
  }

  /** `code` is negative where Git did not end by itself. */
  async run(args: string[], input = ''): Promise<{ code: number; output: Buffer; complaint: string }> {
    const program = await findProgram('git', this.#env);
    if (!program) throw new Error(t('This needs Git, which is not on PATH. Install it, then try again.'));
    const inherited = Object.entries(this.#env).filter(([name]) => !NOT_FOR_GIT.test(name));
    const env = { ...Object.fromEntries(inherited), GIT_TERMINAL_PROMPT: '0', ...this.#variables };
    const options = { env, timeout: TIMEOUT_MS, maxBuffer: MAX_OUTPUT_BYTES, windowsHide: true };
    const all = ['-C', this.#cwd, '--no-optional-locks', ...this.#settings, ...args];
    return new Promise((resolve) => {
      const { stdin } = execFile(program, all, { ...options, encoding: 'buffer' }, (error, output, errors) => {
        const code = !error ? 0 : typeof error.code === 'number' ? error.code : -1;
        resolve({ code, output, complaint: errors.toString().trim().slice(-1000) || String(error?.message) });
      });
      stdin?.on('error', () => {}).end(input);
    });
  }
}
