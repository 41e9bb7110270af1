import { readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isInside } from '../../system/paths.ts';
import { newOwnerTag, ownerLives, startHeartbeat } from '../../system/process/owner.ts';
import { writePrivately } from '../files/private-file.ts';
import { activityFolder } from '../checkpoints/layout.ts';

const VERSION = 1;
/** Longer than the pause between two heartbeats. */
export const LAST_BREATH_MS = 30_000;

export interface Report {
  version: number;
  /** Names the indexes of its trees. */
  owner: string;
  watching: { chatId: string; roots: string[] }[];
  /** By folder, when its chats last changed something there, or may have. */
  activeAt: Record<string, number>;
}

interface Found {
  tag: string;
  path: string;
  report: Report;
  lastSign: number;
}

/** Tells other windows and the CLI what this process's chats are at work on, and learns the same of them. */
export class Activity {
  readonly owner = newOwnerTag();
  readonly #folder: string;
  readonly #report: Report = { version: VERSION, owner: this.owner, watching: [], activeAt: {} };
  #stopHeartbeat: (() => void) | undefined;

  constructor(sessions: string) {
    this.#folder = activityFolder(sessions);
  }

  /** `roots` are where something happens, or has happened until now. */
  publish(roots: string[], watching = this.#report.watching): void {
    const path = join(this.#folder, this.owner);
    for (const root of roots) this.#report.activeAt[root] = Date.now();
    this.#report.watching = watching;
    try {
      writePrivately(path, JSON.stringify(this.#report));
      this.#stopHeartbeat ??= startHeartbeat(path);
    } catch {
      // On a full disk, the old report would have the next process finish a watch that has ended.
      if (watching.length === 0) rm(path, { force: true }).catch(() => {});
    }
  }

  /** Whether a chat of another process may have changed something in `root` since that time. */
  othersActive(root: string, since: number): boolean {
    return readReports(this.#folder, since - LAST_BREATH_MS).some(({ tag, path, report }) => {
      if (tag === this.owner) return false;
      if (Object.entries(report.activeAt).some(([folder, at]) => at >= since && overlap(folder, root))) return true;
      return report.watching.some(({ roots }) => roots.some((each) => overlap(each, root))) && ownerLives(tag, path);
    });
  }

  /** Hands over each report of a process that died while it watched one of these folders. Only one process gets each. */
  async takeOver(roots: string[], finish: (report: Report, lastSign: number) => Promise<void>): Promise<void> {
    for (const { tag, path, report, lastSign } of readReports(this.#folder, 0)) {
      const watched = report.watching.flatMap((each) => each.roots);
      if (!watched.some((each) => roots.some((root) => overlap(each, root))) || ownerLives(tag, path)) continue;
      const taken = join(this.#folder, newOwnerTag());
      try {
        renameSync(path, taken);
      } catch {
        continue;
      }
      await finish(report, lastSign);
      rmSync(taken, { force: true });
    }
  }

  dispose(): void {
    this.#stopHeartbeat?.();
  }
}

/** The owners whose trees are needed to finish a watch. */
export function awaitedOwners(sessions: string): Set<string> {
  return new Set(openReports(sessions).map(({ owner }) => owner));
}

/** The folders in which a watch is not finished. */
export function awaitedRoots(sessions: string): string[] {
  return openReports(sessions).flatMap(({ watching }) => watching.flatMap(({ roots }) => roots));
}

function openReports(sessions: string): Report[] {
  return readReports(activityFolder(sessions), 0).flatMap(({ report }) => (report.watching.length > 0 ? report : []));
}

function overlap(one: string, other: string): boolean {
  return isInside(one, other) || isInside(other, one);
}

function readReports(folder: string, since: number): Found[] {
  const read = (tag: string): Found[] => {
    const path = join(folder, tag);
    try {
      const lastSign = statSync(path).mtimeMs;
      if (lastSign < since) return [];
      const report = JSON.parse(readFileSync(path, 'utf8')) as Report;
      return report.version === VERSION ? [{ tag, path, lastSign, report }] : [];
    } catch {
      return [];
    }
  };
  try {
    return readdirSync(folder).flatMap((name) => (name.startsWith('.') ? [] : read(name)));
  } catch {
    return [];
  }
}
