package org.mcvideo.sip.transport;

import io.netty.channel.Channel;
import io.netty.util.AttributeKey;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/**
 * A request on a connection, until its first response. A peer that closes an idle connection just
 * as we write never reads the request, and no error tells us. So it is sent once more on a new
 * connection, with the same branch, which makes it a retransmission if the first did arrive.
 */
final class Delivery implements Sockets.Outcome {
  private static final AttributeKey<Set<Delivery>> UNANSWERED = AttributeKey.valueOf("unanswered");

  private enum State {
    FIRST,
    SECOND,
    OVER
  }

  private final Sockets sockets;
  private final byte[] request;
  private final Flow spare;
  private final Consumer<Flow> onSent;
  private final Runnable onFailure;
  private State state = State.FIRST;
  private Set<Delivery> neighbours = new HashSet<>(0);

  Delivery(Sockets sockets, byte[] request, Flow spare, Consumer<Flow> onSent, Runnable onFailure) {
    this.sockets = sockets;
    this.request = request;
    this.spare = spare;
    this.onSent = onSent;
    this.onFailure = onFailure;
  }

  void send(Flow flow) {
    onSent.accept(flow);
    sockets.send(request, flow, this);
  }

  @Override
  public Flow instead(Flow closed) {
    return spare;
  }

  @Override
  public void onWritten(Channel channel) {
    if (state == State.OVER) {
      return;
    }
    Set<Delivery> known = channel.attr(UNANSWERED).get();
    neighbours = known == null ? new LinkedHashSet<>() : known;
    neighbours.add(this);
    if (known == null) {
      Set<Delivery> all = neighbours;
      channel.attr(UNANSWERED).set(all);
      channel
          .closeFuture()
          .addListener(
              closed -> {
                channel.attr(UNANSWERED).set(null);
                sockets.later(() -> List.copyOf(all).forEach(Delivery::onClosed));
              });
    }
  }

  private void onClosed() {
    if (state == State.FIRST) {
      state = State.SECOND;
      send(spare);
    } else {
      onFailure();
    }
  }

  @Override
  public void onFailure() {
    if (state != State.OVER) {
      stop();
      onFailure.run();
    }
  }

  void stop() {
    state = State.OVER;
    neighbours.remove(this);
  }
}
