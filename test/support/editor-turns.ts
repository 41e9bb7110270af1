import { expect } from '@playwright/test';
import type { EditorWindow } from './editor-window.ts';
import type { Step } from './zai-double.ts';
import { call } from './team-script.ts';

export { call };
export const read = (path: string) => call('read_file', { path });
export const write = (path: string, content: string) => call('write_file', { path, content });
export const run = (command: string, more = {}) => call('run_command', { command, ...more });

export function edit(path: string, ...pairs: [string, string][]) {
  return call('edit_file', { path, edits: pairs.map(([old_text, new_text]) => ({ old_text, new_text })) });
}

let turns = 0;

/** Sends a message that the model answers with these steps. The result waits for the turn's end. */
export async function startTurn(editor: EditorWindow, ...steps: Step[]) {
  const id = ++turns;
  editor.zai.script(...steps, { text: `Turn ${id} is done.` });
  await editor.send(`Message ${id}.`);
  return {
    message: `Message ${id}.`,
    /** What the tools have told the model in this chat. */
    async finished() {
      await editor.answered(`Turn ${id} is done.`);
      return editor.toolResults();
    },
  };
}

export async function playTurn(editor: EditorWindow, ...steps: Step[]) {
  return (await startTurn(editor, ...steps)).finished();
}

const MODE_NAMES = { accept_edits: /accept edits/i, auto: /^auto/i, bypass_permissions: /bypass/i };

/** Starts a chat in a mode that asks less. */
export async function useMode(editor: EditorWindow, mode: keyof typeof MODE_NAMES) {
  await editor.settings({ 'glmAgent.allowBypassPermissions': true });
  await editor.openChat();
  await editor.panel.getByRole('combobox', { name: 'Mode', exact: true }).click();
  await editor.panel.getByRole('option', { name: MODE_NAMES[mode] }).click();
}

/** Starts a chat with another agent. */
export async function useAgent(editor: EditorWindow, name: string, entry: object) {
  await editor.settings({ 'glmAgent.agentServers': { [name]: entry } });
  await editor.openChat();
  await editor.panel.getByRole('combobox', { name: 'Agent' }).click();
  await editor.panel.getByRole('option', { name }).click();
  await expect(editor.panel.getByRole('combobox', { name: 'Agent' }).locator('.selected-value')).toHaveText(name);
}

/** Opens the terminal of the last command. */
export async function showTerminal(editor: EditorWindow) {
  const card = editor.panel.locator('.tool.execute').last();
  await card.hover();
  await card.getByRole('button', { name: 'Show in terminal' }).click();
}

/** The editable side of the open proposal. */
export function proposal(editor: EditorWindow) {
  return editor.page.locator('.monaco-diff-editor .editor.modified .monaco-editor[data-uri^="glm-proposal"]');
}

export function titleButton(editor: EditorWindow, name: string) {
  return editor.page.locator('.editor-actions').getByRole('button', { name: new RegExp(`^${name}( \\(|$)`) });
}

export function bufferOf(editor: EditorWindow, path: string) {
  return editor.evaluate(
    async (vscode, file) => (await vscode.workspace.openTextDocument(file)).getText(),
    editor.path(path),
  );
}

/** Types at the end of a file, without saving. */
export async function typeInto(editor: EditorWindow, path: string, text: string) {
  await editor.show(path);
  await editor.command('cursorBottom');
  await editor.command('type', { text });
  await expect.poll(() => bufferOf(editor, path)).toContain(text.trim());
}

export async function rewind(editor: EditorWindow, message: string, what: string) {
  const row = editor.panel.locator('.user').filter({ hasText: message });
  await row.hover();
  await row.getByRole('button', { name: 'Rewind to here' }).click();
  await editor.pick(what);
}

export function answerDialog(editor: EditorWindow, button: string) {
  return editor.dialog.getByRole('button', { name: button, exact: true }).click();
}
