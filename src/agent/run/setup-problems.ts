import { claudeSettings } from '../../workspace/setup/claude-settings.ts';
import type { Skipped } from '../../workspace/setup/places.ts';
import { enabledPlugins } from '../../workspace/setup/plugins.ts';
import type { RunScope } from './scope.ts';

/** What could not be used of the settings, ignore files and lists of plugins. Those of an untrusted folder count too. */
export async function setupProblems({ project, sources }: RunScope): Promise<Skipped[]> {
  const [layers, { written }, plugins] = await Promise.all([
    claudeSettings({ env: sources.env, roots: project.roots }),
    project.restrictions(),
    enabledPlugins(sources),
  ]);
  const broken = layers.flatMap(({ path, problem }) => (problem ? { path, why: problem } : []));
  return [...broken, ...written.skipped, ...plugins.skipped];
}
