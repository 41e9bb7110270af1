import type { Workbench } from '../../client/workbench.ts';
import type { Workspace } from '../../workspace/workspace.ts';

/** A host with no editor and nobody at it. A review is never decided here: `Refusals` turns its request down. */
export function unattendedWorkbench(workspace: Workspace): Workbench {
  return {
    workspace,
    unattended: true,
    trusted: () => true,
    reviews: {
      open: () => ({ outcome: new Promise(() => {}), setShown() {}, accept() {}, async reveal() {}, dispose() {} }),
    },
    changes: { async show() {}, async showStep() {}, confirmRestore: async () => undefined },
    revealTerminal() {},
    async beforeWrite() {},
    extensions: {},
  };
}
