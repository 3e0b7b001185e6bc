package org.mcvideo.server.admin;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.mcvideo.server.core.Declined;

/** /healthz and /readyz. They use no thread, so only the signalling loop can delay them. */
final class Probes {
  private record Health(boolean storeAlarm, boolean draining) {}

  private final Subjects subjects;

  /** Probes that come while a question is under way share its answer. */
  private CompletableFuture<Health> question =
      CompletableFuture.completedFuture(new Health(false, false));

  Probes(Subjects subjects) {
    this.subjects = subjects;
  }

  /** Calls go on without the store, so its alarm must not get the process restarted. */
  void health(Exchange exchange) {
    ask(
        exchange,
        health ->
            exchange.text(
                200,
                health.storeAlarm()
                    ? "alarm: the store cannot be written; the log says why\n"
                    : "ok\n"));
  }

  void readiness(Exchange exchange) {
    ask(
        exchange,
        health ->
            exchange.text(
                health.draining() ? 503 : 200, health.draining() ? "draining\n" : "ready\n"));
  }

  private void ask(Exchange exchange, Consumer<Health> answer) {
    if (question.isDone()) {
      question = subjects.context().loop().submit(this::examine).orTimeout(10, TimeUnit.SECONDS);
    }
    question.whenComplete(
        (health, failure) -> {
          if (failure == null) {
            answer.accept(health);
          } else {
            exchange.http().fail(new Declined(503, "the server does not answer"));
          }
        });
  }

  private Health examine() {
    return new Health(
        subjects.context().store().alarm().isPresent(), subjects.draining().getAsBoolean());
  }
}
