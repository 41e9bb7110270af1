import { copyFileSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { statsOf } from '../../system/control-files.ts';
import { homeFolder } from '../../system/folders.ts';
import { foldersAbove } from '../../system/paths.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { folderName } from '../checkpoints/layout.ts';
import { inProject } from '../worktrees/records.ts';
import { realIfThere, textIfThere } from './plan.ts';

/** Large downloads that commands only read. */
const SHARED_DOWNLOADS = ['ms-playwright', 'puppeteer', 'Cypress', 'node/corepack', 'huggingface'];

/**
 * The caches of one project's confined commands. They are never those of the user's own terminal, since what is put
 * into a cache is later run.
 */
export class Caches {
  readonly folder: string;
  readonly #root: string;
  readonly #env: Env;
  readonly #home: string;
  readonly #usual: string;

  constructor(root: string, env: Env) {
    this.#root = root;
    this.#env = env;
    this.#home = homeFolder(env);
    this.#usual = env.XDG_CACHE_HOME || join(this.#home, '.cache');
    this.folder = join(this.#usual, 'glm-agent', 'sandbox', folderName(inProject(env, root)));
  }

  /** The links are made once, before any command could have put something in their way. */
  create(): void {
    const env = this.#env;
    if (existsSync(this.folder)) return;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const cargo = env.CARGO_HOME || join(this.#home, '.cargo');
    const gradle = env.GRADLE_USER_HOME || join(this.#home, '.gradle');
    const links = [
      ...SHARED_DOWNLOADS.map((name) => [join(this.#usual, name), name]),
      // These name the user's mirrors.
      ...['config', 'config.toml'].map((name) => [join(cargo, name), join('cargo', name)]),
      ...['init.gradle', 'init.d'].map((name) => [join(gradle, name), join('gradle', name)]),
      ...this.#crates(cargo).map((name) => [join(cargo, name), join('cargo', name)]),
    ] as [target: string, name: string][];
    for (const [target, name] of links.filter(([target]) => existsSync(target))) {
      mkdirSync(dirname(join(this.folder, name)), { recursive: true });
      // Cargo rewrites an entry of its index, and only reads a download.
      (name.startsWith('cargo/registry/index') ? copyFileSync : symlinkSync)(target, join(this.folder, name));
    }
  }

  /** Its variables, and by a cache of the user's, the folder that it gets in that place. */
  forCommand(env: Env, line: string, cwd: string, system: string): { env: Env; folders: Map<string, string> } {
    const own = (name: string): string => join(this.folder, name);
    const gradleCaches = join(env.GRADLE_USER_HOME || join(this.#home, '.gradle'), 'caches');
    const usersMaven = join(this.#home, '.m2', 'repository');
    const store = this.#pnpmStore(env, line, cwd, system);
    return {
      folders: new Map(store && store !== own('pnpm-store') ? [[store, `${this.folder}-pnpm`]] : []),
      env: {
        XDG_CACHE_HOME: this.folder,
        npm_config_cache: own('npm'),
        ...(store && { npm_config_store_dir: store, pnpm_config_store_dir: store }),
        YARN_CACHE_FOLDER: env.YARN_CACHE_FOLDER && own('yarn'),
        YARN_GLOBAL_FOLDER: own('yarn-global'),
        BUN_INSTALL_CACHE_DIR: own('bun'),
        PIP_CACHE_DIR: own('pip'),
        UV_CACHE_DIR: own('uv'),
        GOCACHE: own('go-build'),
        GOMODCACHE: own('go-mod'),
        GOPROXY: this.#goProxy(env),
        CARGO_HOME: own('cargo'),
        GRADLE_USER_HOME: own('gradle'),
        GRADLE_RO_DEP_CACHE: existsSync(gradleCaches) ? gradleCaches : undefined,
        MAVEN_OPTS:
          `${env.MAVEN_OPTS ?? ''} -Dmaven.repo.local=${own('maven')} -Dmaven.repo.local.tail=${usersMaven}`.trim(),
      },
    };
  }

  /** The user's downloads and index entries for the crates in `Cargo.lock`, so that a build needs no host. */
  #crates(cargo: string): string[] {
    const packages = [
      ...textIfThere(join(this.#root, 'Cargo.lock')).matchAll(/^name = "([\w-]+)"\nversion = "([\w.+-]+)"/gm),
    ];
    const index = join(cargo, 'registry', 'index');
    const registries = packages.length > 0 && statsOf(index)?.isDirectory() ? readdirSync(index) : [];
    const entryOf = (name: string): string =>
      name.length < 3
        ? `${name.length}`
        : name.length === 3
          ? `3/${name[0]}`
          : `${name.slice(0, 2)}/${name.slice(2, 4)}`;
    const names = registries.flatMap((registry) => [
      `registry/index/${registry}/config.json`,
      ...packages.flatMap(([, name = '', version]) => [
        `registry/index/${registry}/.cache/${`${entryOf(name)}/${name}`.toLowerCase()}`,
        `registry/cache/${registry}/${name}-${version}.crate`,
      ]),
    ]);
    return [...new Set(names)];
  }

  /** Go can read the modules that the user has as it would a proxy. */
  #goProxy(env: Env): string | undefined {
    const downloads = join(
      env.GOMODCACHE || join(env.GOPATH || join(this.#home, 'go'), 'pkg', 'mod'),
      'cache',
      'download',
    );
    if (!existsSync(downloads)) return env.GOPROXY;
    const settings = ['.config', 'Library/Application Support'].map((name) =>
      textIfThere(join(this.#home, name, 'go', 'env')),
    );
    const usual = env.GOPROXY || /^GOPROXY=(.+)/m.exec(settings.join('\n'))?.[1] || 'https://proxy.golang.org,direct';
    return `${pathToFileURL(downloads).href},${usual}`;
  }

  /**
   * pnpm refuses any store but the one that made its `node_modules`. So where it can, a command gets its own store at the
   * path of the user's, and both of them can go on with what the other installed. Undefined where pnpm is not in use.
   */
  #pnpmStore(env: Env, line: string, cwd: string, system: string): string | undefined {
    const folders = [cwd, ...foldersAbove(cwd)];
    if (!/\bpnp[mx]\b/.test(line) && !folders.some((folder) => existsSync(join(folder, 'pnpm-lock.yaml'))))
      return undefined;
    const own = join(this.folder, 'pnpm-store');
    if (system !== 'linux') return own;
    const settings = ['.npmrc', '.config/pnpm/rc'].map((name) => textIfThere(join(this.#home, name))).join('\n');
    const named =
      env.npm_config_store_dir ?? /^store-dir *= *(.+)/m.exec(settings)?.[1]?.trim().replace(/^~/, this.#home);
    const data = env.PNPM_HOME || join(env.XDG_DATA_HOME || join(this.#home, '.local', 'share'), 'pnpm');
    const users = named?.startsWith('/') ? named : join(data, 'store');
    try {
      // What is mounted lies beside the caches. In them, a command could swap it for a link to any folder.
      for (const folder of [users, `${this.folder}-pnpm`]) mkdirSync(folder, { recursive: true });
    } catch {
      return own;
    }
    return realIfThere(users);
  }
}
