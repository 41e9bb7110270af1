import { t } from '@vscode/l10n';
import { dirname, join } from 'node:path';
import { within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { homeFolder, sessionsFolder } from '../../system/folders.ts';
import { isInside } from '../../system/paths.ts';
import { findProgram } from '../../system/process/find-program.ts';
import type { Env } from '../../system/process/process-tree.ts';
import { ownGroups } from '../../system/process/reaper.ts';
import { folderName, treesFolder } from '../checkpoints/layout.ts';
import { realPath } from '../files/real-path.ts';
import { whileWriting } from '../store/lock.ts';
import type { TreeLimits } from '../tree/limits.ts';
import type { TreeLink } from '../tree/tree-link.ts';
import type { Circumstances, Scan, ScanRequest } from '../tree/types.ts';

const CLOSE_WAIT_MS = 1000;

/** A folder is not watched. The message says why, for the user. */
export class Unwatched extends Error {}

/** The trees of this process, one for each folder that a chat works in. */
export class Trees {
  readonly #env: Env;
  readonly #owner: string;
  readonly #limits: TreeLimits;
  readonly #dataBytes: () => number;
  readonly #built = new Map<string, Promise<TreeLink>>();
  readonly #links = new Set<TreeLink>();
  #disposed = false;

  constructor(env: Env, owner: string, limits: TreeLimits, dataBytes: () => number) {
    this.#dataBytes = dataBytes;
    this.#env = env;
    this.#owner = owner;
    this.#limits = limits;
  }

  /** Starts the first look at a folder. It fails where the folder cannot be watched. */
  prepare(root: string): Promise<TreeLink> {
    const known = this.#built.get(root);
    if (known) return known;
    const building = this.#build(root);
    this.#built.set(root, building);
    // A tree past its limits stays so. Any other cause, such as a full disk, may pass.
    building.catch((error: unknown) => error instanceof Unwatched || this.#built.delete(root));
    return building;
  }

  /** A tree that fails is built anew for the next watch, since it may be half updated. */
  async scan(root: string, link: TreeLink, request: Omit<ScanRequest, keyof Circumstances>): Promise<Scan> {
    try {
      return await link.call('scan', { ...request, ...this.#circumstances() });
    } catch (error) {
      if (this.#links.has(link)) this.#built.delete(root);
      void this.#close(link);
      throw error;
    }
  }

  /** What has changed in a folder since a process that has died last saved its tree. */
  async scanFor(owner: string, root: string): Promise<Scan | undefined> {
    const link = await this.#start(root);
    const scan = async (): Promise<Scan | undefined> =>
      (await link.call('adopt', owner))
        ? link.call('scan', { watched: true, known: [], ...this.#circumstances() })
        : undefined;
    return scan().finally(() => this.#close(link));
  }

  /** Ends the threads of these folders' trees. */
  async release(isUnused: (root: string) => boolean): Promise<void> {
    for (const [root, building] of this.#built) {
      if (!isUnused(root)) continue;
      this.#built.delete(root);
      await within(
        CLOSE_WAIT_MS,
        building.then(
          (link) => this.#close(link),
          () => {},
        ),
      );
    }
  }

  async dispose(): Promise<void> {
    this.#disposed = true;
    await Promise.all([...this.#links].map((link) => this.#close(link)));
  }

  async #build(root: string): Promise<TreeLink> {
    if (dirname(root) === root || isInside(root, await realPath(homeFolder(this.#env)))) {
      throw new Unwatched(
        t(
          '{0} is a home folder or a whole disk, so undo covers edits there but not commands. Open a project folder to have both.',
          root,
        ),
      );
    }
    const link = await this.#start(root);
    try {
      await whileWriting(sessionsFolder(this.#env), async () => {
        if (!(await link.call('build', this.#circumstances()))) throw this.#tooLarge(root);
        await link.call('save', undefined);
      });
      return link;
    } catch (error) {
      await this.#close(link);
      throw error;
    }
  }

  #circumstances(): Circumstances {
    return { dataBytes: this.#dataBytes(), ownGroups: ownGroups() };
  }

  #tooLarge(root: string): Unwatched {
    const { entries, bytes, copiedBytes } = this.#limits;
    return new Unwatched(
      t(
        '{0} has over {1} files, over {2} GB in all or over {3} GB outside Git, so undo covers edits there but not commands. List its large folders in .gitignore, then reload.',
        root,
        entries.toLocaleString(),
        bytes / 2 ** 30,
        copiedBytes / 2 ** 30,
      ),
    );
  }

  async #start(root: string): Promise<TreeLink> {
    const env = this.#env;
    const [{ TreeLink }, git, ownFolder] = await Promise.all([
      import('../tree/tree-link.ts'),
      findProgram('git', env),
      realPath(sessionsFolder(env)),
    ]);
    if (this.#disposed) throw new Error('The workspace was closed.');
    const store = join(treesFolder(ownFolder), folderName(root));
    const link = new TreeLink({
      root,
      store,
      ownFolder,
      owner: this.#owner,
      git,
      env: { ...env },
      limits: this.#limits,
    });
    this.#links.add(link);
    return link;
  }

  async #close(link: TreeLink): Promise<void> {
    this.#links.delete(link);
    await within(CLOSE_WAIT_MS, link.close());
  }
}

export function describeUnwatched(root: string, error: unknown): string {
  if (error instanceof Unwatched) return error.message;
  return t('Undo does not cover what this command changes in {0}: {1}', root, errorText(error));
}
