import { t } from '@vscode/l10n';
import type { Debugger } from '../../client/workbench.ts';
import type { Attachment } from '../../protocol/panel-state.ts';
import type { ChatApi } from '../chat/api.ts';

export async function explainStop(chat: ChatApi, editorDebugger: Debugger): Promise<void> {
  const question = t('Explain why the program stopped here, and whether anything in its state is wrong.');
  await chat.send(question, [await stopAttachment(editorDebugger)]);
}

export async function stopAttachment(editorDebugger: Debugger): Promise<Attachment> {
  return { kind: 'text', label: t('Paused program'), text: await editorDebugger.describeUsersStop() };
}
