import { t } from '@vscode/l10n';
import { lstat, mkdir, rmdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { foldersAbove } from '../../system/paths.ts';
import type { Journal } from './journal.ts';
import type { PathReader, Reading } from './path-reader.ts';
import { type PathState, sameState } from './path-state.ts';

export interface Deed {
  path: string;
  /** What is there now. */
  found: Reading;
  planned: PathState;
  /** The restore that this is part of. */
  restore?: string;
  /** The result may differ from the plan and still be the chat's, as when a save runs a formatter. */
  reshaped?: boolean;
  act(): Promise<void>;
}

/** Makes changes so that what they replace is safe first. */
export class Recorder {
  readonly journal: Journal;
  readonly reader: PathReader;

  constructor(journal: Journal, reader: PathReader) {
    this.journal = journal;
    this.reader = reader;
  }

  async record({ path, found, planned, restore, reshaped, act }: Deed): Promise<void> {
    const { state, bytes } = found;
    if (state?.kind === 'file' && bytes) this.journal.blobs.keep(bytes, state.hash);
    this.journal.append([{ type: 'before', path, state, planned, restore }]);
    try {
      await act();
    } catch (error) {
      const happened = sameState(await this.reader.state(path), planned);
      this.#finish(path, happened ? planned : state);
      throw error;
    }
    const result = await this.reader.state(path);
    this.#finish(path, reshaped || sameState(result, planned) ? result : planned);
  }

  /** Runs `work` once the folders above `path` exist. If it fails, those that were made for it go again. */
  async inFolders(path: string, restore: string | undefined, work: () => Promise<void>): Promise<void> {
    const made: string[] = [];
    try {
      for (const folder of await this.missingFolders(path)) {
        const act = (): Promise<void> => mkdir(folder);
        await this.record({ path: folder, found: { state: null }, planned: { kind: 'folder' }, restore, act });
        made.unshift(folder);
      }
      await work();
    } catch (error) {
      for (const folder of made) await rmdir(folder).catch(() => {});
      throw error;
    }
  }

  /** Outermost first. It throws where something else, such as a link, has taken a folder's place. */
  async missingFolders(path: string): Promise<string[]> {
    const missing: string[] = [];
    for (const folder of foldersAbove(path)) {
      const state = await this.reader.state(folder);
      if (state?.kind === 'folder') break;
      if (state !== null || (await lstat(folder).catch(() => undefined)))
        throw new Error(t('{0} cannot be written, because {1} is not a folder.', basename(path), folder));
      missing.unshift(folder);
    }
    return missing;
  }

  #finish(path: string, state: PathState): void {
    try {
      this.journal.append([{ type: 'after', path, state }]);
    } catch {
      // The plan above stands in for it. A full disk must not make a write that happened look failed.
    }
  }
}
