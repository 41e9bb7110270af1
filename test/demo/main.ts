// `npm run demo`: the real extension on a sample project, with a script in place of the model.
import { cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openEditor } from '../../scripts/lib/open-editor.ts';
import { main } from '../../scripts/lib/project.ts';
import { writeFiles } from '../support/write-files.ts';
import { startZaiDouble } from '../support/zai-double.ts';
import { DEMO_MODEL, demoReply } from './script.ts';

await main(async () => {
  const scratch = await mkdtemp(join(tmpdir(), 'glm-demo-'));
  const zai = await startZaiDouble({ apiKey: null, extraModels: [DEMO_MODEL] });
  zai.fallback = demoReply;
  zai.sideFallback = { text: 'A scripted answer.' };
  zai.title = 'Scripted demo';
  try {
    const [folder, profile] = [join(scratch, 'scripted-demo'), join(scratch, 'profile')];
    await cp(join(import.meta.dirname, 'sample'), folder, { recursive: true });
    const settings = JSON.stringify({
      'glmAgent.baseUrl': zai.baseUrl,
      'glmAgent.model': DEMO_MODEL,
      'chat.disableAIFeatures': true,
      'remote.autoForwardPorts': false,
      'security.workspace.trust.enabled': false,
      'workbench.startupEditor': 'readme',
      'workbench.secondarySideBar.defaultVisibility': 'hidden',
    });
    await writeFiles(profile, { 'data/User/settings.json': settings });
    console.log('This demo is scripted: no model runs, and nothing is sent to Z.AI.');
    await openEditor(folder, profile, {
      ...process.env,
      Z_AI_API_KEY: 'scripted',
      ACP_GLM_SESSION_DIR: join(scratch, 'chats'),
    });
  } finally {
    await zai.close();
    await rm(scratch, { recursive: true, force: true, maxRetries: 10 });
  }
});
