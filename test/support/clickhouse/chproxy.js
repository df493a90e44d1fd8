const { randomUUID } = require('node:crypto');

const PASSED_ON =
  /^(query|database|default_format|(de)?compress|enable_http_compression|max_result_rows|log_comment|param_.*)$/;

/** A `fault` that does to a request's parameters what chproxy does. */
function asChproxy({ url: { searchParams } }) {
  for (const name of [...searchParams.keys()]) if (!PASSED_ON.test(name)) searchParams.delete(name);
  searchParams.set('query_id', randomUUID());
}

module.exports = { asChproxy };
