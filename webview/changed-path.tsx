import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { PathChange } from '../src/protocol/changes.ts';
import { fileName, shortPath } from './format.ts';
import { post, state } from './store.ts';

const ICONS = { created: 'diff-added', changed: 'diff-modified', deleted: 'diff-removed', moved: 'diff-renamed' };

/** A file that was changed. A click opens what the chat has made of it. */
export function ChangedPath({ path, kind, from, folder }: PathChange): VNode {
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
      onClick={() => post({ type: 'showChanges', path })}
    >
      <span role="img" aria-label={words[kind]} class={`codicon codicon-${ICONS[kind]}`} />
      <span class="clip">
        <span class="name">{folder ? `${name}/` : name}</span>{' '}
        <span class="muted">{origin === undefined ? place : `${place} ← ${origin}`}</span>
      </span>
    </button>
  );
}
