package org.mcvideo.media.call;

import static org.mcvideo.media.control.MessageType.MEDIA_RECEPTION_END_RESPONSE;
import static org.mcvideo.media.control.MessageType.MEDIA_TRANSMISSION_NOTIFICATION;
import static org.mcvideo.media.control.MessageType.QUEUE_POSITION_INFO;
import static org.mcvideo.media.control.MessageType.QUEUE_POSITION_REQUEST;
import static org.mcvideo.media.control.MessageType.RECEIVE_MEDIA_RESPONSE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CANCEL_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_CONTROL_ACK;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_NOTIFY;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_REQUEST;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_END_RESPONSE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_GRANTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_IDLE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REJECTED;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_RELEASE;
import static org.mcvideo.media.control.MessageType.TRANSMISSION_REQUEST;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.mcvideo.media.control.Cause;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.media.control.TrackInfo;
import org.mcvideo.media.net.Drops;
import org.mcvideo.runtime.Repeater;
import org.mcvideo.runtime.Timer;

/**
 * The non-controlling function's media (TS 24.581 6.5). Requests go up with Track Info and answers
 * come down by it. Reception is controlled here, so a stream crosses the trunk once however many
 * watch it, and a merge or split does not interrupt it.
 */
final class UpstreamControl implements Arbiter {
  private static final Duration RETRY = Duration.ofSeconds(1);
  private static final int SENDS = 3;

  private final CallMedia call;
  private final Participant trunk;
  private final Map<Integer, Participant> byReference = new HashMap<>();
  private final UpstreamRequests requests;
  private final Timer silence;

  /** Our Receive Media Requests, each made in the name of one watcher. */
  private final Map<Transmission, Watch> watched = new HashMap<>();

  private record Watch(Field track, Repeater request) {}

  /** {@code onSilence} runs when the controlling function leaves a request unanswered. */
  UpstreamControl(CallMedia call, Participant trunk, Runnable onSilence) {
    this.call = call;
    this.trunk = trunk;
    requests = new UpstreamRequests(call, this::sendUp, onSilence);
    silence = call.loop.timer(this::endSilent);
  }

  /** At a merge: passes on the queue, and returns the transmissions to hand over. */
  List<Handover> takeOver(List<Participant> queued) {
    call.participants.forEach(this::onJoined);
    queued.forEach(this::onImplicitRequest);
    // If the handover or its answer is lost, an ordinary request does the same.
    call.transmissions.forEach(
        t -> requests.addLater(t.source, new UpstreamRequests.Request(t.priority, false), RETRY));
    silence.start(RETRY);
    return call.transmissions.stream()
        .map(
            t ->
                new Handover(
                    t.user,
                    t.ssrcs.video(),
                    t.priority,
                    track(t.source),
                    indicator(t.source).number()))
        .toList();
  }

  /** The controlling function ends silent streams too, but it may be gone, or its word be lost. */
  private void endSilent() {
    silence.start(RETRY);
    long limit = call.settings.timers().silence().transmission().toNanos();
    for (Transmission transmission : List.copyOf(call.transmissions)) {
      if (transmission.source == trunk && transmission.receptions.isEmpty()) {
        transmission.lastRtp = call.loop.nanos(); // No RTP comes until someone here asks for it.
      } else if (call.loop.nanos() - transmission.lastRtp > limit) {
        if (transmission.source != trunk) {
          withdraw(transmission.source);
          revoke(transmission.source, Cause.OTHER);
        }
        end(transmission);
        call.listener.onSilentTransmitter(transmission.user, false);
      }
    }
  }

  private void revoke(Participant transmitter, int cause) {
    transmitter.revoke.start(() -> transmitter.send(call.revoked(cause)));
  }

  /** The video SSRC is random and unique in the call, so it serves as the reference. */
  private static TrackInfo track(Participant participant) {
    String type = participant.settings.participantType();
    return new TrackInfo(
        participant.settings.queueing(),
        type.isEmpty() ? "unknown" : type,
        List.of(participant.leg.ssrcs().video()));
  }

  private Field indicator(Participant participant) {
    return Field.of(
        FieldId.INDICATOR, Indicator.of(participant.urgency, call.settings.broadcast()));
  }

  private void sendUp(Participant from, ControlMessage message) {
    trunk
        .leg
        .peer()
        .send(
            message
                .without(FieldId.TRACK_INFO)
                .without(FieldId.USER)
                .without(FieldId.INDICATOR)
                .plus(Field.of(FieldId.USER, from.user()), Field.of(track(from)), indicator(from)));
  }

  @Override
  public void onMessage(Participant from, ControlMessage message) {
    switch (message.type()) {
      case TRANSMISSION_REQUEST -> request(from, message.number(FieldId.PRIORITY), true);
      case TRANSMISSION_END_REQUEST,
          TRANSMISSION_RELEASE,
          TRANSMISSION_END_RESPONSE,
          TRANSMISSION_CANCEL_REQUEST -> {
        requests.remove(from);
        from.revoke.stop();
        if (from.transmission != null
            && message.type() != MessageType.TRANSMISSION_CANCEL_REQUEST) {
          end(from.transmission);
        }
        sendUp(from, message.withAck(false));
        if (message.type() == MessageType.TRANSMISSION_END_REQUEST) {
          from.send(call.endResponse(from));
        }
      }
      case QUEUE_POSITION_REQUEST -> {
        requests.of(from).ifPresent(request -> request.position = Optional.empty());
        sendUp(from, message.withAck(false));
      }
      case TRANSMISSION_CONTROL_ACK -> {
        from.presentAt = call.loop.nanos();
        sendUp(from, message);
      }
      default -> call.drops.count(Drops.Reason.UNEXPECTED_MESSAGE);
    }
  }

  private void request(Participant from, Optional<Integer> priority, boolean explicit) {
    if (from.settings.receiveOnly()) {
      from.send(call.rejected(Cause.RECEIVE_ONLY));
    } else {
      requests.add(from, new UpstreamRequests.Request(from.effectivePriority(priority), explicit));
    }
  }

  @Override
  public void onImplicitRequest(Participant from) {
    request(from, Optional.empty(), false);
  }

  /** A message from the controlling function. */
  void onDownstream(ControlMessage message) {
    if (message.track().isPresent() || message.type() == MessageType.TRANSMISSION_CONTROL_ACK) {
      requests.onAnswer();
    }
    Optional<Transmission> named =
        Ssrcs.in(message)
            .flatMap(
                ssrcs ->
                    call.transmissions.stream()
                        .filter(t -> ssrcs.equals(t.upstreamSsrcs))
                        .findFirst());
    switch (message.type()) {
      case MEDIA_TRANSMISSION_NOTIFICATION -> {
        if (named.isEmpty()) {
          Ssrcs.in(message).ifPresent(ssrcs -> beginRemote(message, ssrcs));
        } else if (message.number(FieldId.RECEPTION_MODE).orElse(1) == 0
            && named.get().source == trunk) {
          makeAutomatic(named.get());
        }
      }
      case TRANSMISSION_END_NOTIFY -> named.ifPresent(this::end);
      case TRANSMISSION_IDLE -> {
        List.copyOf(call.transmissions).stream()
            .filter(t -> t.upstreamSsrcs != null)
            .forEach(this::end);
        if (call.transmissions.isEmpty()) {
          addressee(message).ifPresentOrElse(call::tellState, call::sendIdleToAll);
        }
      }
      case RECEIVE_MEDIA_RESPONSE ->
          named.map(watched::get).ifPresent(watch -> watch.request().stop());
      case MEDIA_RECEPTION_END_RESPONSE, TRANSMISSION_END_RESPONSE, TRANSMISSION_CONTROL_ACK -> {}
      default ->
          addressee(message)
              .ifPresentOrElse(
                  to -> deliver(to, message, named),
                  () -> call.drops.count(Drops.Reason.UNEXPECTED_MESSAGE));
    }
  }

  private Optional<Participant> addressee(ControlMessage message) {
    return message
        .track()
        .map(TrackInfo::references)
        .filter(r -> !r.isEmpty())
        .map(r -> byReference.get(r.get(r.size() - 1)));
  }

  private void deliver(Participant to, ControlMessage message, Optional<Transmission> named) {
    ControlMessage plain = message.without(FieldId.TRACK_INFO);
    if (Ssrcs.in(message).isPresent()) {
      plain =
          plain
              .without(FieldId.AUDIO_SSRC)
              .without(FieldId.VIDEO_SSRC)
              .without(FieldId.VIDEO_SSRC_24)
              .plus(to.ssrcs.fields());
    }
    switch (message.type()) {
      case TRANSMISSION_GRANTED -> {
        named.filter(transmission -> transmission.source == trunk).ifPresent(this::end);
        onGranted(to, plain, Ssrcs.in(message).orElse(to.ssrcs));
      }
      case TRANSMISSION_REJECTED -> onRejected(to, plain);
      case QUEUE_POSITION_INFO -> onQueued(to, plain);
      case TRANSMISSION_REVOKED, TRANSMISSION_END_REQUEST -> {
        // If it is about a transmission that has ended, the client would give up its new request.
        if (to.transmission != null || requests.of(to).isEmpty()) {
          to.send(plain);
        }
      }
      default -> to.send(plain);
    }
  }

  /** The answers to our repetitions tell the client nothing new. */
  private void onQueued(Participant to, ControlMessage info) {
    Optional<UpstreamRequests.Request> request = requests.of(to);
    Optional<Field> position = info.field(FieldId.QUEUE_INFO);
    boolean known = request.flatMap(own -> own.position).equals(position);
    request.ifPresent(own -> own.position = position);
    if (to.transmission == null && (!known || info.ackRequested())) {
      to.send(info);
    }
  }

  /** The client keeps its own SSRCs; the granted ones are used on the trunk alone. */
  private void onGranted(Participant to, ControlMessage granted, Ssrcs upstream) {
    boolean implicit =
        requests
            .of(to)
            .filter(request -> !request.explicit || request.position.isPresent())
            .isPresent();
    requests.remove(to);
    to.revoke.stop();
    Transmission running = to.transmission;
    if (running == null) {
      running =
          call.begin(
              to,
              to.user(),
              to.ssrcs,
              granted.number(FieldId.PRIORITY).orElse(0),
              transmission -> {
                to.transmission = transmission;
                if (implicit) {
                  transmission.t4.start(() -> to.send(granted.withAck(true)));
                } else {
                  to.send(granted);
                }
              });
    } else if (running.upstreamSsrcs != null) {
      to.send(granted);
    }
    if (!upstream.equals(running.upstreamSsrcs)) {
      running.upstreamSsrcs = upstream;
      running.sendUpstream(trunk.leg);
      onAudienceChanged(running);
    }
  }

  /**
   * A handover that finds the temporary group at its limit ends as a revocation. The request of an
   * upgrade keeps waiting, as it would here, also for the upgrade to reach the controlling
   * function.
   */
  private void onRejected(Participant to, ControlMessage rejected) {
    Optional<UpstreamRequests.Request> request = requests.of(to);
    if (request.isEmpty()
        || (to.urgency != Urgency.NORMAL
            && !request.get().explicit
            && rejected.number(FieldId.REJECT_CAUSE).orElse(0) == Cause.LIMIT_REACHED)) {
      return;
    }
    requests.remove(to);
    if (to.transmission == null) {
      to.send(rejected);
    } else {
      end(to.transmission);
      revoke(to, Cause.PRE_EMPTED);
    }
  }

  private void beginRemote(ControlMessage notification, Ssrcs ssrcs) {
    String user =
        notification
            .text(FieldId.TRANSMITTING_USER)
            .or(() -> notification.text(FieldId.USER))
            .orElse("");
    call.begin(
        trunk,
        user,
        ssrcs,
        0,
        transmission -> {
          transmission.upstreamSsrcs = ssrcs;
          transmission.automatic = notification.number(FieldId.RECEPTION_MODE).orElse(1) == 0;
        });
  }

  private void makeAutomatic(Transmission transmission) {
    transmission.automatic = true;
    call.reception.announce(transmission);
  }

  private void end(Transmission transmission) {
    Watch watch = watched.remove(transmission);
    if (watch != null) {
      watch.request().stop();
    }
    call.end(transmission);
  }

  /** Also for a local transmitter, so that the controlling function's T11 sees our watchers. */
  @Override
  public void onAudienceChanged(Transmission transmission) {
    Ssrcs upstream = transmission.upstreamSsrcs;
    if (upstream == null) {
      return;
    }
    List<Field> name = new ArrayList<>(upstream.fields());
    name.add(0, Field.of(FieldId.TRANSMITTING_USER, transmission.user));
    Watch watch = watched.get(transmission);
    if (watch == null && !transmission.receptions.isEmpty()) {
      Participant first = transmission.receptions.iterator().next().receiver;
      watch = new Watch(Field.of(track(first)), new Repeater(call.loop, RETRY, SENDS));
      watched.put(transmission, watch);
      ControlMessage request =
          ControlMessage.of(MessageType.RECEIVE_MEDIA_REQUEST, Field.of(FieldId.USER, first.user()))
              .plus(name)
              .plus(watch.track());
      watch.request().start(() -> trunk.leg.peer().send(request));
    } else if (watch != null && transmission.receptions.isEmpty()) {
      watched.remove(transmission);
      watch.request().stop();
      trunk
          .leg
          .peer()
          .send(
              ControlMessage.of(MessageType.MEDIA_RECEPTION_END_REQUEST)
                  .plus(name)
                  .plus(watch.track()));
    }
  }

  @Override
  public void onHandover(Participant from, int priority) {
    call.drops.count(Drops.Reason.UNEXPECTED_MESSAGE);
  }

  @Override
  public void onJoined(Participant participant) {
    byReference.put(participant.leg.ssrcs().video(), participant);
  }

  @Override
  public void withdraw(Participant participant) {
    if (requests.of(participant).isPresent() || participant.transmission != null) {
      sendUp(participant, ControlMessage.of(MessageType.TRANSMISSION_END_REQUEST));
    }
    requests.remove(participant);
  }

  @Override
  public void onLeft(Participant participant) {
    byReference.values().remove(participant);
    if (participant.transmission != null) {
      end(participant.transmission);
    }
  }

  /** The controlling function runs T11 for the whole temporary group. */
  @Override
  public void onUnwatched(Transmission transmission) {}

  /** The controlling function learns a transmitter's urgency from a repeated request. */
  @Override
  public void onRaised(Participant participant) {
    if (participant.transmission != null) {
      onImplicitRequest(participant);
    }
  }

  @Override
  public void onUrgencyChanged() {}

  @Override
  public List<Participant> stop() {
    release();
    for (Transmission transmission : List.copyOf(call.transmissions)) {
      transmission.upstreamSsrcs = null;
      if (transmission.source == trunk) {
        call.end(transmission);
      } else {
        transmission.sendUpstream(null);
      }
    }
    return waiting();
  }

  @Override
  public List<Participant> waiting() {
    return requests.participants().filter(participant -> participant.transmission == null).toList();
  }

  @Override
  public void release() {
    requests.stop();
    silence.stop();
    watched.values().forEach(watch -> watch.request().stop());
  }
}
