import { t } from '@vscode/l10n';
import type { RefObject, VNode } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { Mention } from '../../src/protocol/panel-state.ts';
import { draft, mentions, post, setDraft, state } from '../store.ts';
import { Icon } from '../widgets.tsx';

const MENTION_ICONS = {
  file: 'file',
  folder: 'folder',
  symbol: 'symbol-method',
  resource: 'plug',
  problems: 'warning',
  diff: 'git-compare',
  terminal: 'terminal',
  debug: 'debug-alt',
};
/** Chinese has no spaces, so a mention may follow anything that an email address cannot. */
const MENTION = /(?<![\w.+-])@([^\s@]{0,200})$/;
const COMMAND = /^\/(\S{0,100})$/;

interface Trigger {
  sign: string;
  query: string;
  start: number;
}

interface Suggestion {
  icon?: string;
  label: string;
  detail: string;
  /** Takes the place of what was typed. */
  text: string;
  mention?: Mention;
}

interface Suggestions {
  list: Suggestion[];
  index: number;
  choose(suggestion: Suggestion): void;
  /** Looks at the text before the caret again. */
  look(): void;
  close(): void;
  /** True if the key was the list's. */
  takeKey(event: KeyboardEvent): boolean;
}

/** The list that `@` and `/` open above the input. */
export function useSuggestions(input: RefObject<HTMLTextAreaElement | null>): Suggestions {
  const [seen, setSeen] = useState({ before: '', closed: false, index: 0 });
  const trigger = seen.closed || !draft.value.startsWith(seen.before) ? undefined : triggerIn(seen.before);
  const query = trigger?.sign === '@' ? trigger.query : undefined;
  useEffect(() => {
    if (query !== undefined) post({ type: 'findMentions', query });
  }, [query]);
  const list = !trigger
    ? []
    : trigger.sign === '/'
      ? commandsFor(trigger.query)
      : mentions.value.mentions.map(fromMention);
  const index = Math.min(seen.index, list.length - 1);
  const close = (): void => setSeen((old) => ({ ...old, closed: true }));

  const choose = ({ text, mention }: Suggestion): void => {
    const field = input.current;
    if (!field || !trigger) return;
    field.setRangeText(`${text} `, trigger.start, seen.before.length, 'end');
    setDraft(field.value);
    if (mention) post({ type: 'mention', mention });
    close();
  };
  const look = (): void => {
    const before = input.current?.value.slice(0, input.current.selectionStart) ?? '';
    setSeen((old) => (old.before === before ? old : { before, closed: false, index: 0 }));
  };
  const takeKey = ({ key, shiftKey }: KeyboardEvent): boolean => {
    const current = list[index];
    if (!current || shiftKey) return false;
    if (key === 'Escape') close();
    else if (key === 'ArrowDown' || key === 'ArrowUp')
      setSeen({ ...seen, index: (index + (key === 'ArrowUp' ? list.length - 1 : 1)) % list.length });
    else if (key !== 'Tab' && (key !== 'Enter' || (!current.mention && current.text === draft.value))) return false;
    // A list that answers an earlier query would attach the wrong file.
    else if (!current.mention || mentions.value.query === query) choose(current);
    return true;
  };
  return { list, index, choose, look, close, takeKey };
}

export function SuggestionList({ list, index, choose }: Suggestions): VNode | null {
  useLayoutEffect(
    () => void document.getElementById(`suggestion-${index}`)?.scrollIntoView({ block: 'nearest' }),
    [index],
  );
  if (list.length === 0) return null;
  return (
    <ul
      id="suggestions"
      class="suggestions"
      role="listbox"
      tabIndex={-1}
      aria-label={t('Suggestions')}
      onMouseDown={(event) => event.preventDefault()}
    >
      {list.map((suggestion, at) => (
        <li
          id={`suggestion-${at}`}
          role="option"
          aria-selected={at === index}
          title={suggestion.detail}
          onClick={() => choose(suggestion)}
        >
          {suggestion.icon && <Icon name={suggestion.icon} />}
          <span class="label clip">{suggestion.label}</span>
          <span class="detail clip">{suggestion.detail}</span>
        </li>
      ))}
    </ul>
  );
}

function triggerIn(before: string): Trigger | undefined {
  const [typed, query = ''] = COMMAND.exec(before) ?? MENTION.exec(before.slice(-250)) ?? [];
  return typed ? { sign: typed.charAt(0), query, start: before.length - typed.length } : undefined;
}

function commandsFor(query: string): Suggestion[] {
  const place = (name: string): number => name.toLowerCase().indexOf(query.toLowerCase());
  return state.commands
    .filter(({ name }) => place(name) >= 0)
    .sort((a, b) => place(a.name) - place(b.name) || Number(b.name === query) - Number(a.name === query))
    .map(({ name, description, hint }) => ({
      label: `/${name}`,
      detail: hint ? `${description} (${hint})` : description,
      text: `/${name}`,
    }));
}

function fromMention(mention: Mention): Suggestion {
  return {
    icon: MENTION_ICONS[mention.kind],
    label: mention.label,
    detail: mention.detail,
    text: `@${mention.label}`,
    mention,
  };
}
