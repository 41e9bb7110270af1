import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { lstatSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { statsOf } from '../../system/control-files.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { configFolder } from '../../system/folders.ts';
import { READ_ONLY_GIT, readOnlyGitEnv } from '../../system/git.ts';
import { hashOf } from '../checkpoints/path-state.ts';
import type { Loan, TreeOptions } from './types.ts';

const GIT_WAIT_MS = 10 * 60_000;

/** A Git repository, or the part of it that is in `folder`. Where Git is missing or refuses it, it tracks nothing. */
export class Repository {
  readonly top: string;
  readonly folder: string;
  readonly gitFolder: string;
  /** Whether it stands in for copies of its files. */
  lends = false;
  /** The ignore files that are not in the work tree, weakest first. */
  readonly excludeFiles: string[];
  readonly #options: Pick<TreeOptions, 'git' | 'env'>;
  #ids = new Set<string>();
  #tracked = new Set<string>();
  #index = { stamp: '', hash: '' };

  constructor(top: string, folder: string, options: Pick<TreeOptions, 'git' | 'env'>) {
    this.top = top;
    this.folder = folder;
    this.#options = options;
    const [own, common] = this.#text(['rev-parse', '--git-dir', '--git-common-dir']).split('\n');
    this.gitFolder = own ? resolve(folder, own) : join(top, '.git');
    const commonFolder = common ? resolve(folder, common) : this.gitFolder;
    const global =
      this.#text(['config', '--path', 'core.excludesFile']) || join(configFolder(options.env, 'git'), 'ignore');
    this.excludeFiles = [resolve(top, global), join(commonFolder, 'info', 'exclude')];
    this.refresh();
  }

  /** Returns whether the index has other entries now. Git runs only if that file has changed. */
  refresh(): boolean {
    const stats = statsOf(join(this.gitFolder, 'index'));
    const [stamp, earlier] = [`${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`, this.#index.hash];
    if (stamp !== this.#index.stamp) this.#index = { stamp, hash: this.#readIndex() };
    return this.#index.hash !== earlier;
  }

  /** True for a tracked file, and for a folder that holds one. */
  tracks(path: string): boolean {
    return this.#tracked.has(path);
  }

  holds({ id }: Loan): boolean {
    return this.#ids.has(id);
  }

  /** The bytes themselves decide, so no filter, line-ending rule or stale index can make a loan inexact. */
  lend(bytes: Buffer): Loan | undefined {
    const [sample] = this.#ids;
    if (!this.lends || !sample) return undefined;
    const algorithm = sample.length === 40 ? 'sha1' : 'sha256';
    const idOf = (blob: Buffer): string =>
      createHash(algorithm).update(`blob ${blob.length}\0`).update(blob).digest('hex');
    const plain = { id: idOf(bytes) };
    if (this.holds(plain)) return plain;
    if (!bytes.includes('\r\n')) return undefined;
    const withLf = Buffer.from(bytes.toString('latin1').replaceAll('\r\n', '\n'), 'latin1');
    const converted = { id: idOf(withLf), crlf: true };
    return this.holds(converted) && withCrlf(withLf).equals(bytes) ? converted : undefined;
  }

  #readIndex(): string {
    const listing = this.#run(['ls-files', '--stage', '-z']);
    this.#ids = new Set();
    this.#tracked = new Set();
    for (const line of listing.toString().split('\0').slice(0, -1)) {
      this.#ids.add(line.split(' ', 2)[1]!);
      let path = join(this.folder, line.slice(line.indexOf('\t') + 1));
      while (!this.#tracked.has(path) && path.length >= this.folder.length) {
        this.#tracked.add(path);
        path = dirname(path);
      }
    }
    return hashOf(listing);
  }

  #text(args: string[]): string {
    return this.#run(args).toString().trim();
  }

  #run(args: string[]): Buffer {
    // Once its own `.git` is gone, Git must not answer for a repository further up.
    return runGit(this.#options, this.folder, args, { GIT_CEILING_DIRECTORIES: dirname(this.top) });
  }
}

/** The bytes of each loan, or undefined where this repository does not have them. */
export function redeem(
  options: Pick<TreeOptions, 'git' | 'env'>,
  gitFolder: string,
  loans: Loan[],
): (Buffer | undefined)[] {
  const input = loans.map(({ id }) => `${id}\n`).join('');
  const output = runGit(options, gitFolder, ['cat-file', '--batch'], { GIT_DIR: gitFolder }, input);
  let at = 0;
  return loans.map(({ crlf }) => {
    const end = output.indexOf('\n', at);
    const size = Number(/ blob (\d+)$/.exec(output.toString('latin1', at, Math.max(at, end)))?.[1]);
    at = end + 1;
    if (Number.isNaN(size)) return undefined;
    const blob = output.subarray(at, at + size);
    at += size + 1;
    return crlf ? withCrlf(blob) : blob;
  });
}

/** Empty where Git fails. */
function runGit(
  { git, env }: Pick<TreeOptions, 'git' | 'env'>,
  cwd: string,
  args: string[],
  variables: Env,
  input = '',
): Buffer {
  if (!git) return Buffer.alloc(0);
  try {
    return execFileSync(git, [...READ_ONLY_GIT, '--no-replace-objects', ...args], {
      cwd,
      env: { ...readOnlyGitEnv(env), ...variables },
      input,
      stdio: ['pipe', 'pipe', 'ignore'],
      maxBuffer: Infinity,
      timeout: GIT_WAIT_MS,
      windowsHide: true,
    });
  } catch {
    return Buffer.alloc(0);
  }
}

export function readText(path: string): string {
  try {
    // A pipe by that name would block the read for good.
    return lstatSync(path).isFIFO() ? '' : readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function withCrlf(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('latin1').replaceAll('\n', '\r\n'), 'latin1');
}
