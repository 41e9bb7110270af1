// Runs on Windows: does what Revert all and Undo do in the editor. Usage: SESSION FOLDER revert|undo
import { BUILT_IN_AGENT } from '../../src/protocol/panel-state.ts';
import { plainWorkspace } from '../../src/workspace/plain-workspace.ts';

const [sessionId, folder, action] = process.argv.slice(2);
const workspace = plainWorkspace(process.env, async () => []);
const { undo } = workspace.openChat({ agentId: BUILT_IN_AGENT, sessionId }, () => [folder]);
const { preview, carryOut } = await undo.propose({ action });
const { failures } = await carryOut('keep');
await workspace.dispose();
console.log(JSON.stringify({ ...preview, failures }));
