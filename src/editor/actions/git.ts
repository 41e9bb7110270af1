import { join } from 'node:path';
import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import { forbiddenFiles } from '../files/restrictions.ts';
import { withoutFiles } from './fit-diff.ts';

interface GitChange {
  uri: vscode.Uri;
  status: number;
}

/** The part that we use of the API of VS Code's Git extension. */
export interface Repository {
  rootUri: vscode.Uri;
  inputBox: { value: string };
  state: { indexChanges: GitChange[]; workingTreeChanges: GitChange[]; untrackedChanges?: GitChange[] };
  status(): Promise<void>;
  diff(staged: boolean): Promise<string>;
  log(options: { maxEntries: number }): Promise<{ message: string }[]>;
}

interface GitExtension {
  enabled: boolean;
  getAPI(version: 1): { repositories: Repository[]; getRepository(uri: vscode.Uri): Repository | null };
}

const UNTRACKED = 7;

/** The repository at `root`, else that of the active file, else the only one, else the user's choice. */
export async function pickRepository(root?: vscode.Uri): Promise<Repository | undefined> {
  const extension = await vscode.extensions.getExtension<GitExtension>('vscode.git')?.activate();
  const git = extension?.enabled ? extension.getAPI(1) : undefined;
  if (!git?.repositories.length) throw new Error(t('No Git repository is open.'));
  const near = root ?? vscode.window.activeTextEditor?.document.uri;
  const known = git.repositories.length === 1 ? git.repositories[0] : near && git.getRepository(near);
  if (known) return known;
  const rows = git.repositories.map((repository) => ({ label: repository.rootUri.fsPath, repository }));
  return (await vscode.window.showQuickPick(rows, { placeHolder: t('Choose a repository') }))?.repository;
}

/** What is not committed yet, as two diffs. New files that Git does not track are only named. */
export async function pendingChanges(repository: Repository): Promise<{ staged: string; unstaged: string }> {
  await repository.status();
  const { workingTreeChanges, untrackedChanges = [] } = repository.state;
  const isForbidden = await forbiddenFiles();
  const hides = (name: string): boolean => isForbidden(join(repository.rootUri.fsPath, name));
  const untracked = [...workingTreeChanges.filter(({ status }) => status === UNTRACKED), ...untrackedChanges]
    .filter(({ uri }) => !isForbidden(uri.fsPath))
    .map(({ uri }) => `New untracked file: ${uri.path.slice(repository.rootUri.path.length + 1)}\n`);
  const [staged, unstaged] = await Promise.all([repository.diff(true), repository.diff(false)]);
  return { staged: withoutFiles(staged, hides), unstaged: untracked.join('') + withoutFiles(unstaged, hides) };
}
