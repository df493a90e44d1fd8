/** Light or dark: the system's, unless the reader has chosen the other. */

import { useEffect, useState } from 'preact/hooks';
import { CAUSES, rowOf } from '../../../failures/causes';

type Theme = 'light' | 'dark';

const KEY = 'containerd-collector theme';
const system = matchMedia('(prefers-color-scheme: dark)');
const root = document.documentElement;

const ofSystem = (): Theme => (system.matches ? 'dark' : 'light');
const current = (): Theme => (root.dataset.theme === 'dark' ? 'dark' : 'light');

/** A browser may refuse a page its storage. */
function stored<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

function apply(theme: string): void {
  root.dataset.theme = theme;
  for (const cause of CAUSES) root.style.setProperty(`--${cause}`, rowOf(cause).colours[theme === 'dark' ? 1 : 0]);
  root.dispatchEvent(new Event('theme'));
}

export function followTheme(): void {
  const follow = (): void => apply(stored((storage) => storage.getItem(KEY)) ?? ofSystem());
  system.addEventListener('change', follow);
  follow();
}

export function switchTheme(): void {
  const next = current() === 'dark' ? 'light' : 'dark';
  stored((storage) => (next === ofSystem() ? storage.removeItem(KEY) : storage.setItem(KEY, next)));
  apply(next);
}

export function useTheme(): Theme {
  const [theme, setTheme] = useState(current());
  useEffect(() => {
    const follow = (): void => setTheme(current());
    root.addEventListener('theme', follow);
    return () => root.removeEventListener('theme', follow);
  }, []);
  return theme;
}

/** A canvas cannot read the style sheet's variables by itself. */
export const colour = (name: string): string => getComputedStyle(root).getPropertyValue(`--${name}`);
