/** The command and the SQL behind a view. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Source } from '../../api';
import { Lines, Name } from './text';

function Code({ text, what }: { text: string; what: string }): VNode {
  const [copied, setCopied] = useState('');
  // A browser offers the clipboard only on loopback and over TLS.
  const copy = (): unknown => navigator.clipboard.writeText(text).then(() => setCopied(text));
  return (
    <div class="code">
      <Lines of={text} />
      {navigator.clipboard && (
        <button type="button" onClick={copy} aria-label={`${copied === text ? 'Copied' : 'Copy'} ${what}`}>
          {copied === text ? 'Copied' : 'Copy'}
        </button>
      )}
    </div>
  );
}

export function SourcePanel({ source: { store, commands, omitted, queries } }: { source: Source }): VNode {
  return (
    <details class="card source">
      <summary>The command and the SQL behind this view</summary>
      <div class="body">
        {commands.map((command) => (
          <Code key={command} text={command} what="the command" />
        ))}
        {omitted.length > 0 && (
          <p>
            For the same answer, add what <code>ui</code> was given for <Name of={omitted.join(', ')} />. That is not
            shown, since it may hold a secret.
          </p>
        )}
        <p class="quiet">
          These queries ran on <Name of={store} />, with their values as parameters.
        </p>
        {queries.map(({ title, sql }, index) => (
          <details key={index}>
            <summary>{title}</summary>
            <Code text={sql} what={`the query: ${title}`} />
          </details>
        ))}
      </div>
    </details>
  );
}
