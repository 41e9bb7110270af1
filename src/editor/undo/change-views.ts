import { t } from '@vscode/l10n';
import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { ChangeViews } from '../../client/workbench.ts';
import { Emitter } from '../../system/emitter.ts';
import type { Comparison, Side } from '../../workspace/checkpoints/change-list.ts';
import { allTabs, closeTabs, editorUri } from '../files/documents.ts';
import { notebookTextPath, type ReadOnlyTexts } from '../files/read-only-texts.ts';
import { isMultiDiffOf, openMultiDiff } from '../review/multi-diff.ts';
import { confirmRestore } from './confirm-restore.ts';

export interface EditorChangeViews extends ChangeViews {
  /** The changes of the chat on show are about to open. */
  opening: Emitter<Comparison[]>;
}

export function changesTitle(): string {
  return t('Changes in this chat');
}

/** A chat's changes in VS Code's diff editors. */
export function createChangeViews(texts: ReadOnlyTexts): EditorChangeViews {
  const opening = new Emitter<Comparison[]>();

  function sides({ path, before, now, form }: Comparison): [before: vscode.Uri, now: vscode.Uri] {
    const shownAs = form ? notebookTextPath(path, form) : path;
    const uriOf = ({ text, key }: Side): vscode.Uri => texts.add(shownAs, text, key);
    return [uriOf(before), now ? uriOf(now) : editorUri(path)];
  }

  async function showList(title: string, comparisons: Comparison[], backwards: boolean): Promise<void> {
    const rows = comparisons.map((each) => {
      const [before, now] = sides(each);
      return { file: editorUri(each.path), left: backwards ? now : before, right: backwards ? before : now };
    });
    await closeTabs(allTabs().filter((tab) => !tab.isDirty && isMultiDiffOf(tab, title)));
    await openMultiDiff(title, rows);
  }

  return {
    opening,

    async show(comparisons, asList) {
      opening.fire(comparisons);
      const [first] = comparisons;
      if (asList || !first || comparisons.length > 1) return showList(changesTitle(), comparisons, false);
      const title = t('{0} (changed in this chat)', basename(first.path));
      await vscode.commands.executeCommand('vscode.diff', ...sides(first), title);
    },

    async showStep(comparisons) {
      const [first] = comparisons;
      if (!first || comparisons.length > 1) return showList(t('Changes in one step'), comparisons, false);
      await vscode.commands.executeCommand(
        'vscode.diff',
        ...sides(first),
        t('{0} (changed in one step)', basename(first.path)),
      );
    },

    async confirmRestore(request, { preview, compare }) {
      const title = t('Restore preview');
      const answer = await confirmRestore(request, preview, async () => showList(title, await compare(), true));
      await closeTabs(allTabs().filter((tab) => !tab.isDirty && isMultiDiffOf(tab, title)));
      return answer;
    },
  };
}
