import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { isLoss, type Observed, type PathChange } from '../src/protocol/changes.ts';
import { fileName, shortPath } from './format.ts';
import { post, state } from './store.ts';
import { Icon } from './widgets.tsx';

const ICONS = { created: 'diff-added', changed: 'diff-modified', deleted: 'diff-removed', moved: 'diff-renamed' };

/** A file that was changed. A click opens what the chat has made of it, unless there is `onOpen`. */
export function ChangedPath({ path, kind, from, folder, onOpen }: PathChange & { onOpen?(): void }): VNode {
  const name = fileName(path);
  const origin = from === undefined ? undefined : shortPath(from, state.roots);
  const words = {
    created: t('New'),
    changed: t('Changed'),
    deleted: t('Deleted'),
    moved: t('Moved from {0}', origin ?? ''),
  };
  const place = shortPath(path, state.roots).slice(0, -name.length - 1);
  return (
    <button
      type="button"
      class={`changed-path grow ${kind}`}
      title={`${path}\n${words[kind]}`}
      onClick={onOpen ?? (() => post({ type: 'showChanges', path }))}
    >
      <span role="img" aria-label={words[kind]} class={`codicon codicon-${ICONS[kind]}`} />
      <span class="clip">
        <span class="name">{folder ? `${name}/` : name}</span>{' '}
        <span class="muted">{origin === undefined ? place : `${place} ← ${origin}`}</span>
      </span>
    </button>
  );
}

/** Rows for what changed beside the files: Git's state, and what undo cannot bring back. Caches are not worth one. */
export function OtherChanges({ git = [], gaps = [] }: Pick<Observed, 'git' | 'gaps'>): VNode {
  const namesOf = (some: typeof gaps): string => some.map(({ path }) => shortPath(path, state.roots)).join(', ');
  const [lost, generated] = [namesOf(gaps.filter(isLoss)), namesOf(gaps.filter(({ remedy }) => remedy))];
  const rows = [
    git.length > 0 && { icon: 'git-branch', tone: 'muted', text: `Git: ${git.join(', ')}` },
    lost && { icon: 'warning', tone: 'lost', text: t('Cannot be undone: {0}', lost) },
    generated && { icon: 'package', tone: 'muted', text: t('{0} (undo leaves it)', generated) },
  ];
  return (
    <>
      {rows
        .flatMap((row) => row || [])
        .map(({ icon, tone, text }) => (
          <li class={`other-change ${tone}`} title={text}>
            <Icon name={icon} />
            <span class="clip">{text}</span>
          </li>
        ))}
    </>
  );
}
