/** What OTLP has a back end say in its answer. */
import { gistOf } from '../../network/errors';
import { type Answer, isPage, jsonIn } from '../common/answer';
import { type PartialSuccess, readResponse, readStatus } from './status';

const isSet = (value: unknown): boolean => (typeof value === 'object' ? Object.keys(value ?? {}).length > 0 : !!value);

/** Of an answer with a 2xx status. Undefined if it is not a back end's acknowledgement. */
export function acknowledgementIn(answer: Answer): PartialSuccess | undefined {
  const json = jsonIn(answer.body);
  if (!json) return isPage(answer) ? undefined : (readResponse(answer.body) ?? {});
  const partial = (json.partialSuccess ?? json.partial_success) as Record<string, unknown> | undefined;
  if (isSet(json.error)) return undefined;
  return {
    rejectedLogRecords: partial?.rejectedLogRecords ?? partial?.rejected_log_records,
    errorMessage: partial?.errorMessage ?? partial?.error_message,
  };
}

/** OTLP has a back end explain a failure in a google.rpc.Status. */
export function reasonIn({ status, headers, body }: Answer): string {
  const isBinary = /protobuf|octet-stream/.test(headers['content-type'] ?? '');
  const message = (isBinary ? readStatus(body) : jsonIn(body))?.message;
  return message && typeof message === 'string' ? message : gistOf(body.toString(), status);
}
