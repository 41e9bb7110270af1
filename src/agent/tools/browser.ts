import { isAbsolute } from 'node:path';
import { onlyLooks } from '../../protocol/browser.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import {
  BROWSER_DESCRIPTION,
  browserInput,
  browserTitle,
  readBrowserCall,
} from '../../workspace/editor-tools/browser-call.ts';
import { locateExisting } from '../project/locate.ts';
import { outputContent } from './cards.ts';
import { defineTool } from './tool.ts';

export const browserTool = defineTool({
  name: 'browser',
  description: BROWSER_DESCRIPTION,
  input: browserInput,
  kind: 'fetch',
  async describe(input, { project, seen, signal }) {
    // A confined browser has the commands' own /tmp, so such a path stays as they know it.
    const locate = async (path: string): Promise<string> =>
      isAbsolute(path) ? path : (await locateExisting(project, path)).path;
    const call = await readBrowserCall(input, locate);
    const sandbox = await project.sandbox.check();
    const acts = !onlyLooks(call.action);
    return {
      title: browserTitle({ ...call, target: call.target && project.browser.nameOf(call.target) }),
      effects: call.action === 'close' ? [] : [{ type: 'browser', acts }],
      // A click can make the project's server write its data.
      changesAnyFile: acts,
      stopsItself: true,
      confinement: call.url && sandbox?.system === 'linux' ? 'offline' : undefined,
      async run() {
        const maskedBut = project.showsSecrets() ? undefined : [...seen.keys()].filter(isLikelySecret);
        const { text, failed, image } = await project.browser.act(
          { call, confined: sandbox !== undefined, maskedBut },
          signal,
        );
        const forUser = text.replace(/^<\/?page_data.*\n?/gm, '').trim();
        return {
          text,
          failed,
          images: image && [image],
          content: image && !failed ? [] : [outputContent(forUser, !project.client.offer.plainOutput)],
          waiting: call.action === 'wait' && !failed,
        };
      },
    };
  },
});
