import type { ChatState } from '../../protocol/panel-state.ts';

export type TurnState =
  /** The next queued message starts as soon as there is one. */
  | { name: 'free' }
  /** After Stop or an error, the queue waits for the user. */
  | { name: 'held' }
  | { name: 'running' }
  /** `after` is `free` where the turn was stopped to make way for a message. */
  | { name: 'stopping'; after: 'free' | 'held' }
  /** Files or messages are being put back, and no turn may start in between. */
  | { name: 'restoring'; after: 'free' | 'held' };

export type TurnEvent =
  | 'started'
  | 'stopAsked'
  /** The user has sent a message or pressed Retry. */
  | 'userWentOn'
  | 'endedWell'
  | 'endedBadly'
  | 'restoreBegan'
  | 'restoreEnded';

/** An event that means nothing in a state leaves it as it is. */
export function nextState(state: TurnState, event: TurnEvent): TurnState {
  switch (state.name) {
    case 'free':
    case 'held':
      if (event === 'started') return { name: 'running' };
      if (event === 'restoreBegan') return { name: 'restoring', after: state.name };
      return event === 'userWentOn' ? { name: 'free' } : state;
    case 'running':
      if (event === 'stopAsked') return { name: 'stopping', after: 'held' };
      if (event === 'endedWell') return { name: 'free' };
      return event === 'endedBadly' ? { name: 'held' } : state;
    case 'stopping':
      if (event === 'endedWell' || event === 'endedBadly') return { name: state.after };
      if (event === 'stopAsked') return { ...state, after: 'held' };
      return event === 'userWentOn' ? { ...state, after: 'free' } : state;
    case 'restoring':
      if (event === 'restoreEnded') return { name: state.after };
      return event === 'userWentOn' ? { ...state, after: 'free' } : state;
  }
}

/** Whether a new message has to go ahead of a queue that waits. */
export function holdsQueue(state: TurnState): boolean {
  return 'after' in state ? state.after === 'held' : state.name === 'held';
}

export function shownAs({ name }: TurnState): ChatState['turn'] {
  return name === 'running' || name === 'stopping' ? name : 'idle';
}
