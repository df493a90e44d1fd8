/** The URL holds all that a view needs, so a link restores it. Paths are relative, since a proxy may add a prefix. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { LONGEST_RANGE_MS } from '../../../reports/range';
import type { Range } from '../../api';
import type { ViewName } from '../../server/views/list';

/** An empty value removes the parameter. */
export type Changes = Readonly<Record<string, string | number | undefined>>;

/** The server has no use for these. */
const DISPLAY = ['tz', 'refresh', 'token'];
const PAGES = ['page', 'runs', 'gaps'];
const HELD = [...PAGES, 'at'];
export const FILTERS = ['cluster', 'namespace', 'node', 'cause', 'search'];
const CARRIED = ['since', 'until', ...FILTERS, 'tz', 'refresh'];

export const NO_FILTERS: Changes = Object.fromEntries([...FILTERS, 'pod', 'container'].map((key) => [key, '']));

export const param = (key: string): string => new URLSearchParams(location.search).get(key) ?? '';

/** The server has this page at its root, and at each view's name. */
export const currentView = (): ViewName => (location.pathname.split('/').at(-1) || 'failures') as ViewName;

function searchWith(changes: Changes, keeps: (key: string) => boolean): string {
  const kept = [...new URLSearchParams(location.search)].filter(([key]) => keeps(key));
  const entries = Object.entries({ ...Object.fromEntries(kept), ...changes }).flatMap(([key, value]) =>
    value ? [[key, `${value}`]] : [],
  );
  return `${new URLSearchParams(entries)}`.replaceAll('%3A', ':').replaceAll('%2F', '/');
}

const hrefOf = (view: ViewName, search: string): string =>
  `./${view === 'failures' ? '' : view}${search && `?${search}`}`;

/** What to ask the server. */
export const question = (): string => searchWith({}, (key) => !DISPLAY.includes(key));

/** Another view, with this one's range and filters. */
export const toView = (view: ViewName, changes: Changes = {}): string =>
  hrefOf(
    view,
    searchWith(changes, (key) => CARRIED.includes(key)),
  );

/** The nodes that this view speaks for. */
export const toItsNodes = (): string =>
  toView('nodes', { ...NO_FILTERS, cluster: param('cluster'), node: param('node') });

/** This view. Another range or filter starts each list at its first page, and lets go of the range that paging held. */
export function changed(changes: Changes): string {
  const keepsPages = Object.keys(changes).every((key) => [...HELD, ...DISPLAY].includes(key));
  return hrefOf(
    currentView(),
    searchWith(changes, (key) => keepsPages || !HELD.includes(key)),
  );
}

/** Another page of a list. On a range that moves, rows would be repeated and skipped, so it is held as it was `at` that time. */
export function toPage(name: string, number: number, at: number): string {
  const isPaging = number > 1 || PAGES.some((key) => key !== name && param(key));
  return changed({ [name]: number > 1 ? number : '', at: isPaging ? param('at') || new Date(at).toISOString() : '' });
}

/** With `replaces`, Back will skip the present URL. `from` is the link that was followed. */
export function go(href: string, replaces = false, from?: string): void {
  const before = location.pathname;
  history.replaceState({ scrollY, from }, '');
  history[replaces ? 'replaceState' : 'pushState'](null, '', href);
  if (location.pathname !== before) scrollTo(0, 0);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** After Back, a browser scrolls before the view has come, and the link that had the focus is a new one. */
export function resume(): void {
  const { scrollY: top, from } = history.state ?? {};
  history.replaceState(null, '');
  if (top) scrollTo(0, top);
  [...document.links].find((link) => link.getAttribute('href') === from)?.focus({ preventScroll: true });
}

/** To whole seconds, outwards, but no longer than the server allows. */
export function zoomTo({ since, until }: Range): void {
  const text = (seconds: number): string => new Date(seconds * 1000).toISOString().replace('.000', '');
  const first = Math.floor(since / 1000);
  const last = Math.max(first + 1, Math.ceil(until / 1000));
  // A range that was too long before the rounding is the server's to refuse.
  const earliest = until - since <= LONGEST_RANGE_MS ? last - LONGEST_RANGE_MS / 1000 : first;
  go(changed({ since: text(Math.max(first, earliest)), until: text(last) }));
}

/** Draws the component again when the URL changes. */
export function useLocation(): void {
  const [, setHref] = useState(location.href);
  useEffect(() => {
    const follow = (): void => setHref(location.href);
    addEventListener('popstate', follow);
    return () => removeEventListener('popstate', follow);
  }, []);
}

interface LinkProps {
  readonly href: string;
  readonly class?: string;
  readonly 'aria-current'?: 'page';
  readonly 'aria-label'?: string;
  readonly children: ComponentChildren;
}

export function Link({ children, ...props }: LinkProps): VNode {
  function onClick(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(props.href, false, props.href);
  }
  return (
    <a {...props} href={props.href} onClick={onClick}>
      {children}
    </a>
  );
}
