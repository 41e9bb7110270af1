import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { followRequests } from '../store.ts';

const NEAR_END_PX = 8;

/** Keeps a list at its end for as long as the user leaves it there. Returns whether it does. */
export function useFollow(ref: RefObject<HTMLElement | null>): boolean {
  const [shown, setShown] = useState(true);
  useLayoutEffect(() => {
    const list = ref.current;
    if (!list) return;
    let following = true;
    let last = measure(list);
    const follow = (value: boolean): void => setShown((following = value));

    const settle = (): void => {
      const now = measure(list);
      const rose = last.top - now.top;
      // The browser also scrolls up, when the end of the list comes nearer. What is left over is the user's doing.
      if (now.end - now.top > NEAR_END_PX && rose > Math.max(0, last.end - now.end) + 1) follow(false);
      else if (now.end === 0 || (rose < 0 && Math.min(now.end, last.end) - now.top <= NEAR_END_PX)) follow(true);
      if (following && now.top < now.end) list.scrollTop = now.end;
      last = measure(list);
    };

    list.addEventListener('scroll', settle, { passive: true });
    const sizes = new ResizeObserver(settle);
    sizes.observe(list);
    if (list.lastElementChild) sizes.observe(list.lastElementChild);
    // The window's height is set inside a resize callback, where a second observer would hear of it a frame late.
    const heights = new MutationObserver(settle);
    if (list.firstElementChild) heights.observe(list.firstElementChild, { attributeFilter: ['style'] });
    const unsubscribe = followRequests.subscribe(() => {
      last = measure(list);
      follow(true);
      settle();
    });
    return () => {
      list.removeEventListener('scroll', settle);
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
