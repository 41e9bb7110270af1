import { DEBUG_DESCRIPTION, debugInput, debugTitle, readDebugCall } from '../../workspace/editor-tools/debug-call.ts';
import type { Effect } from '../permissions/effect.ts';
import { locateExisting, needFolder } from '../project/locate.ts';
import { defineTool } from './tool.ts';

export const debugTool = defineTool({
  name: 'debug',
  description: DEBUG_DESCRIPTION,
  input: debugInput,
  kind: 'other',
  async describe(input, { project, signal }) {
    const { client, roots } = project;
    if (roots.length === 0) throw needFolder();
    const call = await readDebugCall(input, roots, async (path) => (await locateExisting(project, path)).path);
    const plan = await client.ask('_glm/debug/plan', { call }, signal);
    const runsNothing = plan.code === undefined && (call.action === 'stop' || call.action === 'pause');
    const effects: Effect[] = runsNothing ? [] : [{ type: 'debug', code: plan.code, warning: plan.warning }];
    return {
      title: debugTitle(call),
      kind: plan.code === undefined ? 'other' : 'execute',
      effects,
      changesAnyFile: true,
      locations: call.breakpoints?.map(({ path, line }) => ({ path, line })),
      async run() {
        // After Stop, the answer comes once the program has died, so that the watch sees all that it wrote.
        const { text, state } = await client.request('_glm/debug/run', { plan }, signal);
        return { text, waiting: state === 'running' && call.action === 'continue', failed: signal.aborted };
      },
    };
  },
});
