import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { HistoryEntry, HistoryPage } from '../../src/protocol/panel-state.ts';
import type { PageRequest } from '../../src/protocol/panel.ts';
import { timeAgo } from '../format.ts';
import { focusRequests, history, historyChanges, post, screen, state } from '../store.ts';
import { Spinner } from '../toolkit.tsx';
import { Icon, IconButton, isComposing, TextField } from '../widgets.tsx';
import { Badge } from './header.tsx';

const SEARCH_DELAY_MS = 150;

export function HistoryScreen(): VNode {
  const [query, setQuery] = useState('');
  const [page, setPage] = useState<HistoryPage>();
  useEffect(() => {
    const timer = setTimeout(() => post({ type: 'listHistory', query }), query ? SEARCH_DELAY_MS : 0);
    return () => clearTimeout(timer);
  }, [query, historyChanges.value, state.chatKey, state.others, state.turn, state.title]);
  useEffect(() => {
    // A slow search may answer after a later one.
    if (history.value?.query === query) setPage(history.value);
  }, [history.value]);
  useEffect(() => () => void (history.value = undefined), []);

  return (
    <section class="history" aria-label={t('History')} onKeyDown={onKeyDown}>
      <div class="line">
        <IconButton icon="arrow-left" label={t('Back to the chat')} onClick={() => leave()} />
        <TextField label={t('Search chats')} placeholder={t('Search chats')} value={query} focused onInput={setQuery} />
      </div>
      {!page && (
        <p class="opening">
          <Spinner />
        </p>
      )}
      {page?.entries.length === 0 && (
        <p class="muted" role="status">
          {page.error ?? (page.query ? t('No chat matches.') : t('No chats in this folder yet.'))}
        </p>
      )}
      <ul>
        {page?.entries.map((entry) => (
          <Entry key={entry.sessionId} entry={entry} can={page.can} />
        ))}
      </ul>
      {page?.more && <p class="muted">{t('Search to find older chats.')}</p>}
    </section>
  );
}

function Entry({ entry, can }: { entry: HistoryEntry; can: HistoryPage['can'] }): VNode {
  const { sessionId, title, updatedAt, excerpt, attention, branch } = entry;
  const [name, setName] = useState<string>();
  const endRename = (): void => {
    setName(undefined);
    document.querySelector<HTMLElement>('.history input')?.focus();
  };
  if (name !== undefined) {
    const rename = (): void => {
      if (name.trim()) post({ type: 'renameSaved', sessionId, title: name.trim() });
      endRename();
    };
    return (
      <li class="renaming">
        <TextField label={t('Title')} value={name} focused onInput={setName} onEnter={rename} onEscape={endRename} />
      </li>
    );
  }
  return (
    <li>
      <button
        type="button"
        class="entry"
        title={title}
        aria-current={entry.current}
        onClick={() => leave({ type: 'openSaved', sessionId })}
      >
        <span class="line">
          {attention && <Badge attention={attention} />}
          <span class="clip">{title}</span>
        </span>
        {excerpt && <span class="excerpt muted">{excerpt}</span>}
        <span class="line muted">
          {updatedAt && timeAgo(updatedAt)}
          {branch && (
            <span class="branch" title={t('Worktree')}>
              <Icon name="git-branch" /> {branch}
            </span>
          )}
        </span>
      </button>
      <div class="actions">
        {can.rename && <IconButton icon="edit" label={t('Rename')} onClick={() => setName(title)} />}
        {can.fork && (
          <IconButton icon="repo-forked" label={t('Fork')} onClick={() => leave({ type: 'forkSaved', sessionId })} />
        )}
        <IconButton
          icon="export"
          label={t('Export to Markdown')}
          onClick={() => post({ type: 'exportSaved', sessionId })}
        />
        {can.delete && (
          <IconButton
            icon="trash"
            label={t('Delete')}
            onClick={() => post({ type: 'deleteSaved', sessionId, title })}
          />
        )}
      </div>
    </li>
  );
}

function leave(request?: PageRequest): void {
  if (request) post(request);
  screen.value = 'chat';
  focusRequests.value++;
}

function onKeyDown(event: KeyboardEvent): void {
  if (isComposing(event)) return;
  if (event.key === 'Escape') return leave();
  if (event.key !== 'ArrowDown' && event.key !== 'ArrowUp') return;
  event.preventDefault();
  const stops = [...document.querySelectorAll<HTMLElement>('.history > .line input, .history .entry')];
  const at = stops.findIndex((stop) => stop.parentElement?.contains(document.activeElement));
  stops[at + (event.key === 'ArrowDown' ? 1 : -1)]?.focus();
}
