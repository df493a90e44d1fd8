/** The token comes in a link, or is pasted. The server makes a cookie of it either way. */
import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { changed, param } from './location';

let hasGiven = false;

/** So a refusal means that it was wrong. */
export const wasTokenGiven = (): boolean => hasGiven;

/** A URL that is shared must not carry it. */
export function forgetToken(): void {
  hasGiven = Boolean(param('token'));
  if (hasGiven) history.replaceState(null, '', changed({ token: '' }));
}

export function TokenForm({ retry }: { retry(): void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  async function onSubmit(event: Event): Promise<void> {
    event.preventDefault();
    const text = input.current?.value ?? '';
    const token = new URLSearchParams(text.split('?')[1]).get('token') ?? text;
    hasGiven = true;
    await fetch(`./?${new URLSearchParams({ token: token.trim() })}`).catch(() => {});
    retry();
  }
  return (
    <form class="range-form" onSubmit={onSubmit}>
      <label>
        Token or link
        <input ref={input} type="password" required autocomplete="off" />
      </label>
      <button type="submit">Use it</button>
    </form>
  );
}
