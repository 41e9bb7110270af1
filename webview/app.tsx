import { useComputed } from '@preact/signals';
import type { VNode } from 'preact';
import { Composer } from './composer/composer.tsx';
import { dropHandlers } from './composer/files.ts';
import { Dock } from './dock/dock.tsx';
import { Header } from './screens/header.tsx';
import { HistoryScreen } from './screens/history.tsx';
import { TimelineScreen } from './screens/timeline.tsx';
import { Welcome } from './screens/welcome.tsx';
import { announcement, rows, screen, state } from './store.ts';
import { Conversation } from './transcript/conversation.tsx';

export function App(): VNode | null {
  const empty = useComputed(() => rows.version.value >= 0 && rows.list.length === 0).value;
  if (!state.chatKey) return null;
  return (
    <main data-turn={state.turn} data-phase={state.phase} {...dropHandlers}>
      {screen.value === 'history' && <HistoryScreen />}
      {screen.value === 'timeline' && <TimelineScreen />}
      {/* It stays in the page under the other screens, which keeps its scroll position. */}
      <div class="chat" key={state.chatKey} inert={screen.value !== 'chat'}>
        <Header />
        {empty ? <Welcome /> : <Conversation />}
        <Dock />
        <Composer />
      </div>
      <div class="spoken" role="status">
        {announcement}
      </div>
    </main>
  );
}
