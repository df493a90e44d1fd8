/** The URL holds all that a view needs, so a link restores it. Paths are relative, since a proxy may add a prefix. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { LONGEST_RANGE_MS, type Range, type Views } from '../../api';

export type ViewName = keyof Views;
/** An empty value removes the parameter. */
export type Changes = Readonly<Record<string, string | number | undefined>>;

const PATHS: Readonly<Record<ViewName, string>> = { failures: '', workload: 'workload', pod: 'pod', nodes: 'nodes' };
/** The server has no use for these. */
const DISPLAY = ['tz', 'refresh'];
const PAGES = ['page', 'runs', 'gaps'];
const FILTERS = ['namespace', 'node', 'cause', 'search'];
const CARRIED = ['since', 'until', ...FILTERS, ...DISPLAY];

export const NO_FILTERS: Changes = Object.fromEntries([...FILTERS, 'pod'].map((key) => [key, '']));

export const param = (key: string): string => new URLSearchParams(location.search).get(key) ?? '';

/** The two parts of `name`, or none if it has no namespace. */
export const nameParts = (): string[] => /^([^/]*)\/(.*)$/s.exec(param('name'))?.slice(1) ?? [];

export function currentView(): ViewName {
  const path = location.pathname.split('/').at(-1);
  return (Object.keys(PATHS) as ViewName[]).find((view) => PATHS[view] === path) ?? 'failures';
}

function searchWith(changes: Changes, keeps: (key: string) => boolean): string {
  const kept = [...new URLSearchParams(location.search)].filter(([key]) => keeps(key));
  const entries = Object.entries({ ...Object.fromEntries(kept), ...changes }).flatMap(([key, value]) =>
    value ? [[key, `${value}`]] : [],
  );
  return `${new URLSearchParams(entries)}`.replaceAll('%3A', ':').replaceAll('%2F', '/');
}

const hrefOf = (view: ViewName, search: string): string => `./${PATHS[view]}${search && `?${search}`}`;

/** What to ask the server. */
export const question = (): string => searchWith({}, (key) => !DISPLAY.includes(key));

/** Another view, with this one's range and filters. */
export const toView = (view: ViewName, changes: Changes = {}): string =>
  hrefOf(
    view,
    searchWith(changes, (key) => CARRIED.includes(key)),
  );

/** This view. Another range or filter starts each list at its first page. */
export function changed(changes: Changes): string {
  const keepsPages = Object.keys(changes).every((key) => [...PAGES, ...DISPLAY].includes(key));
  return hrefOf(
    currentView(),
    searchWith(changes, (key) => keepsPages || !PAGES.includes(key)),
  );
}

/** With `replaces`, Back will skip the present URL. */
export function go(href: string, replaces = false): void {
  const before = location.pathname;
  history.replaceState({ scrollY }, '');
  history[replaces ? 'replaceState' : 'pushState'](null, '', href);
  if (location.pathname !== before) scrollTo(0, 0);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** After Back, a browser scrolls before the view has come. */
export function scrollAsBefore(): void {
  if (history.state?.scrollY) scrollTo(0, history.state.scrollY);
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

/** The server has made a cookie of it, and a URL that is shared must not carry it. */
export function forgetToken(): void {
  history.replaceState(
    null,
    '',
    hrefOf(
      currentView(),
      searchWith({ token: '' }, () => true),
    ),
  );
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
    go(props.href);
  }
  return (
    <a {...props} href={props.href} onClick={onClick}>
      {children}
    </a>
  );
}
