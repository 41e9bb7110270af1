import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { ChatApi } from '../chat/api.ts';
import { fitDiff } from './fit-diff.ts';
import { pendingChanges, pickRepository, type Repository } from './git.ts';

const REVIEW_CHARS = 200_000;
const COMMIT_CHARS = 60_000;
const COMMIT_INSTRUCTIONS = `Write the Git commit message for the diff. Follow the style and language of the recent commits, \
and keep to the author's draft if there is one. Give a subject line of at most 72 characters, and a short body only if the \
reason is not obvious. Answer with the message alone.`;

export async function reviewChanges(chat: ChatApi, root?: vscode.Uri): Promise<void> {
  const repository = await pickRepository(root);
  if (!repository) return;
  const { staged, unstaged } = await pendingChanges(repository);
  if (!staged && !unstaged) throw new Error(t('There are no uncommitted changes.'));
  await chat.send(t('Review my uncommitted changes. List bugs and risks, the worst first, and change nothing.'), [
    { kind: 'text', label: t('Uncommitted changes'), text: fitDiff(unstaged + staged, REVIEW_CHARS) },
  ]);
}

export async function generateCommitMessage(chat: ChatApi, root?: vscode.Uri): Promise<void> {
  const repository = await pickRepository(root);
  if (!repository) return;
  const draft = repository.inputBox.value;
  const input = await describeCommit(repository, draft);
  const message = await vscode.window.withProgress(
    { location: vscode.ProgressLocation.Notification, title: t('Writing a commit message…'), cancellable: true },
    async (_progress, token) => {
      const cancel = new AbortController();
      token.onCancellationRequested(() => cancel.abort());
      const answer = chat.request('_glm/complete', { instructions: COMMIT_INSTRUCTIONS, input }, cancel.signal);
      const { text } = await answer.catch((error) => (cancel.signal.aborted ? { text: '' } : Promise.reject(error)));
      return text.trim().replace(/^```.*\n([^]*)\n```$/, '$1');
    },
  );
  if (!message) return;
  // What the user typed while they waited stays.
  const typed = repository.inputBox.value;
  repository.inputBox.value = typed === draft || !typed ? message : `${typed}\n\n${message}`;
  await vscode.commands.executeCommand('workbench.view.scm');
}

/** As in a commit from the Source Control view: what is staged, or everything if nothing is. */
async function describeCommit(repository: Repository, draft: string): Promise<string> {
  const { staged, unstaged } = await pendingChanges(repository);
  if (!staged && !unstaged) throw new Error(t('There are no uncommitted changes.'));
  // A repository with no commit yet has no log.
  const recent = await repository.log({ maxEntries: 10 }).catch(() => []);
  return [
    `Recent commits:\n${recent.map(({ message }) => message.split('\n')[0]).join('\n') || '(none)'}`,
    ...(draft.trim() ? [`The author's draft:\n${draft}`] : []),
    `Diff:\n${fitDiff(staged || unstaged, COMMIT_CHARS)}`,
  ].join('\n\n');
}
