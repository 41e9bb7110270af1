import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { followRequests } from '../store.ts';

const NEAR_END_PX = 8;
/** How long after a wheel turn or a key the list may still be moving because of it. */
const GESTURE_MS = 400;
const UP_KEYS = ['ArrowUp', 'PageUp', 'Home', 'Tab'];

/** Keeps a list at its end for as long as the user leaves it there. Returns whether it does. */
export function useFollow(ref: RefObject<HTMLElement | null>): boolean {
  const [shown, setShown] = useState(true);
  useLayoutEffect(() => {
    const list = ref.current;
    if (!list) return;
    let following = true;
    let last = measure(list);
    let gestureUntil = 0;
    const follow = (value: boolean): void => {
      following = value;
      setShown(value);
    };
    const gesture = (): void => {
      gestureUntil = performance.now() + GESTURE_MS;
    };

    const settle = (): void => {
      const now = measure(list);
      // The browser and the windowing also scroll, but only when a size has changed.
      const byUser = now.end === last.end || performance.now() < gestureUntil;
      if (now.top < last.top && now.end - now.top > 1 && byUser) follow(false);
      else if (now.end === 0 || (now.top > last.top && Math.min(now.end, last.end) - now.top <= NEAR_END_PX))
        follow(true);
      if (following && now.top < now.end) list.scrollTop = now.end;
      last = measure(list);
    };

    const events = new AbortController();
    const options = { signal: events.signal, passive: true };
    list.addEventListener('scroll', settle, options);
    list.addEventListener('wheel', ({ deltaY }) => deltaY < 0 && gesture(), options);
    list.addEventListener('keydown', ({ key }) => UP_KEYS.includes(key) && gesture(), options);
    list.addEventListener('touchmove', gesture, options);
    const sizes = new ResizeObserver(settle);
    sizes.observe(list);
    if (list.lastElementChild) sizes.observe(list.lastElementChild);
    // The window's height is set inside a resize callback, where a second observer would hear of it a frame late.
    const heights = new MutationObserver(settle);
    if (list.firstElementChild) heights.observe(list.firstElementChild, { attributeFilter: ['style'] });
    const unsubscribe = followRequests.subscribe(() => {
      last = measure(list);
      gestureUntil = 0;
      follow(true);
      settle();
    });
    return () => {
      events.abort();
      sizes.disconnect();
      heights.disconnect();
      unsubscribe();
    };
  }, []);
  return shown;
}

function measure(list: HTMLElement): { top: number; end: number } {
  return { top: list.scrollTop, end: list.scrollHeight - list.clientHeight };
}
