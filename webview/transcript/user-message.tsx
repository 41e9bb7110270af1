import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { UserItem } from '../../src/protocol/panel-items.ts';
import { focusRequests, followRequests, post, rows, state } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { ChipView, CopyButton, FoldButton, IconButton, TextField, useFold } from '../widgets.tsx';
import { characterStart } from '../format.ts';

const FOLDED_CHARS = 800;
const FOLDED_LINES = 12;

export function UserMessage({ item: { id, text, chips } }: { item: UserItem }): VNode {
  const [whole, toggle] = useFold(id, false);
  const editing = rows.editing.value;
  if (editing?.id === id) return <MessageEditor {...editing} />;
  const start = text.slice(0, characterStart(text, FOLDED_CHARS)).split('\n', FOLDED_LINES).join('\n');
  const idle = state.turn === 'idle' && state.phase === 'ready';
  return (
    <div class="user">
      <div class="verbatim">{whole ? text : start}</div>
      {start.length < text.length && (
        <FoldButton open={whole} onClick={toggle}>
          {t('Whole message')}
        </FoldButton>
      )}
      {chips.length > 0 && (
        <div class="chips">
          {chips.map((chip) => (
            <ChipView chip={chip} />
          ))}
        </div>
      )}
      <div class="actions">
        <CopyButton text={text} label={t('Copy message')} />
        {idle && state.can.rewind && (
          <IconButton icon="edit" label={t('Edit and resend')} onClick={() => (rows.editing.value = { id, text })} />
        )}
        {idle && state.can.fork && (
          <IconButton icon="repo-forked" label={t('Fork from here')} onClick={() => post({ type: 'fork', id })} />
        )}
        {idle && <IconButton icon="discard" label={t('Rewind to here')} onClick={() => post({ type: 'rewind', id })} />}
      </div>
    </div>
  );
}

function MessageEditor({ id, text }: { id: string; text: string }): VNode {
  const close = (): void => {
    rows.editing.value = undefined;
    focusRequests.value++;
  };
  const resend = (): void => {
    if (!text.trim()) return;
    post({ type: 'resend', id, text });
    followRequests.value++;
    close();
  };
  return (
    <div class="user editing">
      <TextField
        label={t('Edited message')}
        value={text}
        multiline
        focused
        onInput={(typed) => (rows.editing.value = { id, text: typed })}
        onEnter={resend}
        onEscape={close}
      />
      <p class="muted">{t('This replaces the messages after it. Files stay as they are.')}</p>
      <div class="buttons">
        <Button primary onClick={resend}>
          {t('Resend')}
        </Button>
        <Button onClick={close}>{t('Cancel')}</Button>
      </div>
    </div>
  );
}
