import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { homeFolder } from '../../system/folders.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { folderName } from '../checkpoints/layout.ts';
import { inProject } from '../worktrees/records.ts';

/** Large downloads that commands only read. */
const SHARED_DOWNLOADS = ['ms-playwright', 'puppeteer', 'Cypress', 'node/corepack', 'huggingface'];

/**
 * The caches of one project's confined commands. They are never those of the user's own terminal, since what is put
 * into a cache is later run.
 */
export class Caches {
  readonly folder: string;
  readonly #home: string;
  readonly #usual: string;

  constructor(root: string, env: Env) {
    this.#home = homeFolder(env);
    this.#usual = env.XDG_CACHE_HOME || join(this.#home, '.cache');
    this.folder = join(this.#usual, 'glm-agent', 'sandbox', folderName(inProject(env, root)));
  }

  /** The links are made once, before any command could have put something in their way. */
  create(env: Env): void {
    if (existsSync(this.folder)) return;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const cargo = env.CARGO_HOME || join(this.#home, '.cargo');
    const gradle = env.GRADLE_USER_HOME || join(this.#home, '.gradle');
    const links = [
      ...SHARED_DOWNLOADS.map((name) => [join(this.#usual, name), name]),
      // These name the user's mirrors.
      ...['config', 'config.toml'].map((name) => [join(cargo, name), join('cargo', name)]),
      ...['init.gradle', 'init.d'].map((name) => [join(gradle, name), join('gradle', name)]),
    ] as [target: string, name: string][];
    for (const [target, name] of links.filter(([target]) => existsSync(target))) {
      mkdirSync(dirname(join(this.folder, name)), { recursive: true });
      symlinkSync(target, join(this.folder, name));
    }
  }

  variables(env: Env, online: boolean): Env {
    const own = (name: string): string => join(this.folder, name);
    // Until the project has downloaded packages of its own, those that the user has let a build work offline.
    const downloads = (name: string, sign = ''): string | undefined =>
      online || existsSync(join(own(name), sign)) ? own(name) : undefined;
    const maven = downloads('maven');
    const gradleCaches = join(env.GRADLE_USER_HOME || join(this.#home, '.gradle'), 'caches');
    return {
      XDG_CACHE_HOME: this.folder,
      npm_config_cache: own('npm'),
      YARN_CACHE_FOLDER: env.YARN_CACHE_FOLDER && own('yarn'),
      BUN_INSTALL_CACHE_DIR: own('bun'),
      PIP_CACHE_DIR: own('pip'),
      UV_CACHE_DIR: own('uv'),
      GOCACHE: own('go-build'),
      GOMODCACHE: downloads('go-mod') ?? env.GOMODCACHE,
      CARGO_HOME: downloads('cargo', 'registry') ?? env.CARGO_HOME,
      GRADLE_USER_HOME: own('gradle'),
      GRADLE_RO_DEP_CACHE: existsSync(gradleCaches) ? gradleCaches : undefined,
      MAVEN_OPTS: maven ? `${env.MAVEN_OPTS ?? ''} -Dmaven.repo.local=${maven}`.trim() : env.MAVEN_OPTS,
    };
  }
}
