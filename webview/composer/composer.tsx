import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { BUILT_IN_AGENT } from '../../src/protocol/panel-state.ts';
import { draft, focusRequests, followRequests, post, setDraft, state } from '../store.ts';
import { ChipView, Icon, isComposing } from '../widgets.tsx';
import { attachFiles } from './files.ts';
import { PeakHours } from './peak-hours.tsx';
import { recall } from './recall.ts';
import { SuggestionList, useSuggestions } from './suggestions.tsx';
import { Toolbar } from './toolbar.tsx';

export function Composer(): VNode {
  const input = useRef<HTMLTextAreaElement>(null);
  const [dismissed, setDismissed] = useState<string>();
  const suggestions = useSuggestions(input);
  const { chips, activeChip } = state;
  const activeKey = `${activeChip?.path}:${activeChip?.label}`;
  const attached = chips.some((chip) => chip.path === activeChip?.path && chip.label === activeChip?.label);
  const active = dismissed === activeKey || attached ? null : activeChip;
  const locked = state.needsSetup && !state.connection.baseUrl && state.agentId === BUILT_IN_AGENT;
  const canSend = !locked && (draft.value.trim() !== '' || chips.length > 0);

  useLayoutEffect(() => {
    // Another chat brings a new input. It takes over the focus only if the page had it.
    if (document.hasFocus() && document.activeElement === document.body) input.current?.focus();
  }, []);
  useFocusRequests(() => input.current?.focus());

  const send = (steer: boolean, offPeak?: boolean): void => {
    if (!canSend) return;
    post({ type: 'submit', text: draft.value.trim(), steer, withActive: active !== null, offPeak });
    draft.value = '';
    followRequests.value++;
    input.current?.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (isComposing(event)) return;
    const sends = event.key === 'Enter' && !event.shiftKey;
    if (!suggestions.takeKey(event) && !recall(event)) {
      if (!sends) return;
      send(event.ctrlKey || event.metaKey);
    }
    event.preventDefault();
    event.stopPropagation();
  };
  const onPaste = (event: ClipboardEvent): void => {
    const data = event.clipboardData;
    // Office programs put a picture of the copied text beside it.
    if (!data?.files.length || (data.types.includes('text/html') && data.getData('text/plain'))) return;
    event.preventDefault();
    void attachFiles([...data.files]);
  };

  return (
    <div class={state.bypass ? 'composer bypass' : 'composer'}>
      <SuggestionList {...suggestions} />
      {state.bypass && (
        <div class="bypass-mark">
          <Icon name="warning" /> {t('Edits and commands run without asking')}
        </div>
      )}
      {state.hasPeakHours && !locked && <PeakHours onWait={canSend ? () => send(false, true) : undefined} />}
      {(active || chips.length > 0) && (
        <div class="chips">
          {active && (
            <span class="implicit">
              <ChipView chip={active} onRemove={() => setDismissed(activeKey)} />
            </span>
          )}
          {chips.map((chip, index) => (
            <ChipView chip={chip} onRemove={() => post({ type: 'detach', index })} />
          ))}
        </div>
      )}
      <textarea
        ref={input}
        rows={1}
        aria-label={t('Message')}
        aria-autocomplete="list"
        aria-controls={suggestions.list.length > 0 ? 'suggestions' : undefined}
        aria-activedescendant={suggestions.list.length > 0 ? `suggestion-${suggestions.index}` : undefined}
        placeholder={
          locked
            ? t('Enter an API key to start')
            : state.turn === 'idle'
              ? t('Ask, or describe a change')
              : t('Queue a message')
        }
        value={draft.value}
        onInput={(event) => {
          setDraft(event.currentTarget.value);
          suggestions.look();
        }}
        onKeyDown={onKeyDown}
        onKeyUp={suggestions.look}
        onClick={suggestions.look}
        onBlur={suggestions.close}
        onPaste={onPaste}
      />
      <Toolbar canSend={canSend} onSend={() => send(false)} />
    </div>
  );
}

let servedFocusRequests = 0;

function useFocusRequests(focus: () => void): void {
  const requests = focusRequests.value;
  useLayoutEffect(() => {
    if (requests > servedFocusRequests) focus();
    servedFocusRequests = requests;
  }, [requests]);
}
