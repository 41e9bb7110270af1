import * as z from 'zod';
import { GAP_REASONS, MAX_REPORTED_CHANGES, type Observed } from '../../protocol/changes.ts';
import type { ClientLink } from './client-link.ts';

/** Sees what work of unknown reach does to the project, so that it can be listed and undone. */
export interface ChangeWatcher {
  /**
   * Resolves with the watch's id once the files as they are now can be brought back, or with undefined where nothing
   * watches. The signal asks it to give up; a watch that starts all the same must still be ended.
   */
  start(signal: AbortSignal, title?: string): Promise<string | undefined>;
  end(watchId: string): Promise<Observed>;
  /** Whether nothing would be lost if a command destroyed this path now. */
  covers(path: string): Promise<boolean>;
}

const startedSchema = z.object({ watchId: z.string() });
const changeSchema = z.object({
  path: z.string(),
  kind: z.enum(['created', 'changed', 'deleted', 'moved']),
  from: z.string().optional(),
  folder: z.boolean().optional(),
});
const gapSchema = z.object({ path: z.string(), why: z.enum(GAP_REASONS), remedy: z.string().optional() });
const observedSchema = z.object({
  changes: z.array(changeSchema),
  total: z.number(),
  gaps: z.array(gapSchema).optional(),
  git: z.array(z.string()).optional(),
});

/** Watches as far as the client offers to. */
export function clientWatcher(client: ClientLink): ChangeWatcher {
  const watches = client.offers('_glm/watch/start') && client.offers('_glm/watch/end');
  return {
    async start(signal, title) {
      if (!watches) return undefined;
      return startedSchema.parse(await client.request('_glm/watch/start', { title }, signal)).watchId;
    },
    async end(watchId) {
      const { changes, total, ...more } = observedSchema.parse(await client.request('_glm/watch/end', { watchId }));
      return { ...more, changes: changes.slice(0, MAX_REPORTED_CHANGES), total: Math.max(total, changes.length) };
    },
    async covers(path) {
      if (!client.offers('_glm/undo/covers')) return false;
      const { covered } = await client.request('_glm/undo/covers', { paths: [path] });
      return covered[0] === true;
    },
  };
}
