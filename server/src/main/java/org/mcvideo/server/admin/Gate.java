package org.mcvideo.server.admin;

import java.net.InetAddress;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.config.Operator;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Declined;
import org.mcvideo.server.core.Names;
import org.mcvideo.server.http.HttpExchange;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Checks operators' tokens and rights. Every refusal is counted. The log and the audit trail get
 * the first of each kind and source in a minute, up to a limit, and then the number of the others.
 */
final class Gate {
  private static final Logger LOG = LoggerFactory.getLogger(Gate.class);
  private static final Duration WINDOW = Duration.ofMinutes(1);

  /** For each reason, so that wrong tokens cannot hide an operator who oversteps. */
  private static final int REPORTS_IN_WINDOW = 5;

  private enum Reason {
    NO_TOKEN,
    WRONG_TOKEN,
    MISSING_RIGHT
  }

  private record Kind(Reason reason, InetAddress source, String actor) {}

  private final Context context;
  private final Operator admin;
  private final Timer window;
  private final Set<Kind> reported = new HashSet<>();
  private long unreported;

  Gate(Context context, Operator admin) {
    this.context = context;
    this.admin = admin;
    window = context.loop().timer(this::endWindow);
    // A counter that is born at 1 shows no increase to an alert rule.
    List.of(Reason.values()).forEach(this::counter);
  }

  /**
   * Hashes are compared, so the time taken says nothing of a token.
   *
   * @param route our own name for what is asked, since the client's text may hold a token
   */
  Operator authenticate(HttpExchange exchange, String route) {
    Optional<String> token = exchange.bearerToken().filter(text -> !text.isEmpty());
    Optional<Operator> known =
        token
            .map(Operator::hash)
            .flatMap(
                hash ->
                    Stream.concat(
                            Stream.of(admin),
                            context.config().server().operation().operators().stream())
                        .filter(operator -> operator.tokenSha256().equals(hash))
                        .findFirst());
    if (known.isEmpty()) {
      onRefusal(
          new Kind(token.isEmpty() ? Reason.NO_TOKEN : Reason.WRONG_TOKEN, exchange.source(), ""),
          route,
          token.isEmpty() ? "no token" : "wrong token");
      exchange.header("WWW-Authenticate", "Bearer");
      throw new Declined(401, "the request needs an operator's token");
    }
    exchange.markAuthenticated();
    return known.get();
  }

  void authorise(
      HttpExchange exchange, String route, Operator operator, Operator.Permission needed) {
    if (!operator.may(needed)) {
      String cause = operator.name() + " lacks the right " + Names.of(needed);
      onRefusal(
          new Kind(Reason.MISSING_RIGHT, exchange.source(), "operator:" + operator.name()),
          route,
          cause);
      throw new Declined(403, cause);
    }
  }

  private synchronized void onRefusal(Kind kind, String route, String cause) {
    counter(kind.reason()).increment();
    if (reported.isEmpty()) {
      context.loop().execute(() -> window.start(WINDOW));
    }
    long ofThisReason = reported.stream().filter(each -> each.reason() == kind.reason()).count();
    if (ofThisReason < REPORTS_IN_WINDOW && reported.add(kind)) {
      String detail = route + " from " + Syntax.host(kind.source()) + ": " + cause;
      context.loop().execute(() -> report(kind.actor(), "API request refused", detail));
    } else {
      unreported++;
    }
  }

  private synchronized void endWindow() {
    window.stop();
    if (unreported > 0) {
      report("", "API requests refused", unreported + " more in the last minute");
    }
    reported.clear();
    unreported = 0;
  }

  private void report(String actor, String event, String detail) {
    LOG.warn("{}: {}", event, detail);
    context.store().audit(actor, event, "", detail);
  }

  private LongAdder counter(Reason reason) {
    return context.metrics().counter("mcvideo_api_refusals_total", "reason", Names.of(reason));
  }

  /** Reports the refusals that are still only counted. */
  void close() {
    context.loop().execute(this::endWindow);
  }
}
