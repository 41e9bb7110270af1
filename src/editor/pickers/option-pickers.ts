import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chat } from '../../client/chat/chat.ts';
import type { Chats } from '../../client/chat/chats.ts';
import type { Mode } from '../../protocol/modes.ts';
import { BUILT_IN_AGENT, type Picker } from '../../protocol/panel-state.ts';

const BYPASS: Mode = 'bypass_permissions';

type Choice = vscode.QuickPickItem & { value?: string };

export async function selectModel(chat: Chat): Promise<void> {
  const picker = await pickerOf(chat, 'model');
  const add: Choice = { label: `$(add) ${t('Add a connection…')}`, alwaysShow: true };
  const more = [{ label: `$(edit) ${t('Type a model id…')}`, alwaysShow: true }, add];
  const choice = await choose(picker, chat.address.agentId === BUILT_IN_AGENT ? more : []);
  if (choice === add) return vscode.commands.executeCommand('glmAgent.addConnection');
  const value =
    choice &&
    (choice.value ??
      (await vscode.window.showInputBox({
        title: picker.name,
        prompt: t('The id that the service knows the model by.'),
      })));
  if (value?.trim()) await chat.pick(picker.id, value.trim());
}

export async function selectMode(chat: Chat): Promise<void> {
  const picker = await pickerOf(chat, 'mode');
  const canOptIn =
    chat.address.agentId === BUILT_IN_AGENT &&
    vscode.workspace.isTrusted &&
    !picker.options.some(({ value }) => value === BYPASS);
  const choice = await choose(picker, canOptIn ? [{ label: `$(warning) ${t('Bypass permissions…')}` }] : []);
  if (choice && (choice.value || (await optInToBypass()))) await chat.pick(picker.id, choice.value ?? BYPASS);
}

/** The id of the agent that the user wants a chat with. */
export async function selectAgent(chats: Chats): Promise<string | undefined> {
  const options = chats.options.agents().map(({ id, name }) => ({ value: id, name }));
  const choice = await choose({ name: t('Agent'), value: chats.active.address.agentId, options }, [
    { label: `$(gear) ${t('Add an ACP agent…')}` },
  ]);
  if (choice && !choice.value)
    await vscode.commands.executeCommand('workbench.action.openSettings', 'glmAgent.agentServers');
  return choice?.value;
}

async function pickerOf(chat: Chat, category: 'mode' | 'model'): Promise<Picker> {
  await chat.open();
  const picker = chat.view.controls.find(category);
  if (!picker) throw new Error(chat.state.failure?.text ?? t('{0} offers no choice here.', chat.link.definition.name));
  return picker;
}

function choose(
  { name, value: current, options }: Pick<Picker, 'name' | 'value' | 'options'>,
  more: Choice[],
): Thenable<Choice | undefined> {
  const choices = options.map(({ value, name: label, description }) => ({
    value,
    label,
    detail: description,
    description: value === current ? t('Current') : undefined,
  }));
  return vscode.window.showQuickPick<Choice>([...choices, ...more], { title: name });
}

async function optInToBypass(): Promise<boolean> {
  const detail = t(
    'In this mode the agent changes files and runs commands without asking, with all of your rights. Text in a file or on a web page can mislead it. Use it only where you can afford to lose the result.',
  );
  const agreed = await vscode.window.showWarningMessage(
    t('Allow the mode that bypasses permissions?'),
    { modal: true, detail },
    t('Allow'),
  );
  if (agreed)
    await vscode.workspace
      .getConfiguration('glmAgent')
      .update('allowBypassPermissions', true, vscode.ConfigurationTarget.Global);
  return agreed !== undefined;
}
