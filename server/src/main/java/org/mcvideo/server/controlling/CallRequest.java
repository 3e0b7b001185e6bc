package org.mcvideo.server.controlling;

import static java.util.Objects.requireNonNull;

import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.ControlParameters;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Position;
import org.mcvideo.server.core.Subject;
import org.mcvideo.server.keys.Link;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.GroupDocument;

/**
 * A request to the controlling function, read once.
 *
 * @param user the calling user; for a request from a non-controlling function, its group
 * @param rejoin whether it was sent to a session identity
 */
record CallRequest(
    Context context,
    IncomingRequest incoming,
    McvideoInfo info,
    String user,
    String groupId,
    @Nullable HostedGroup hosted,
    Optional<SessionMedia> offer,
    boolean rejoin)
    implements Subject {

  static CallRequest of(
      Context context,
      IncomingRequest incoming,
      String user,
      String groupId,
      @Nullable HostedGroup hosted,
      boolean rejoin) {
    return new CallRequest(
        context,
        incoming,
        context.info(incoming.request()),
        user,
        groupId,
        hosted,
        SessionMedia.of(incoming.request()),
        rejoin);
  }

  CallRequest about(@Nullable HostedGroup group) {
    return new CallRequest(
        context, incoming, info, user, group == null ? groupId : group.id(), group, offer, rejoin);
  }

  SipRequest request() {
    return incoming.request();
  }

  HostedGroup group() {
    return requireNonNull(hosted);
  }

  GroupDocument document() {
    return group().document;
  }

  SessionType type() {
    return hosted != null ? hosted.type : SessionType.of(info).orElse(SessionType.CHAT);
  }

  Optional<String> client() {
    return info.get(Param.CLIENT_ID);
  }

  /** The hop that it came over. */
  Link link() {
    return context
        .routing()
        .sender(incoming)
        .map(sender -> sender.back().link())
        .orElse(Link.CLEAR);
  }

  /**
   * Why its media cannot have the call's protection. A private call has that of its first offer.
   */
  Optional<String> protectionFlaw() {
    SessionMedia media = offer.orElseThrow();
    GroupDocument.Protection wanted =
        hosted == null
            ? new GroupDocument.Protection(
                type() == SessionType.PRIVATE && media.isProtected(), false)
            : hosted.call == null
                ? hosted.document.protection()
                : new GroupDocument.Protection(
                    hosted.call.policy.media().srtp(), hosted.call.policy.protectsControl());
    if (media.isProtected() != wanted.media()) {
      return Optional.of(
          wanted.media()
              ? "the call demands protected media (RTP/SAVP)"
              : "the call has no protected media; offer RTP/AVP");
    }
    if (wanted.media()
        && (hosted == null ? media.keyMessage().isEmpty() : Mcvideo.isFocus(request()))) {
      return Optional.of(
          hosted == null
              ? "a protected private call needs a=key-mgmt"
              : "a group with protected media cannot be regrouped");
    }
    return link().carries(wanted.media(), wanted.control())
        ? Optional.empty()
        : Optional.of("the call demands protection, and the hop between the servers has none");
  }

  boolean isOngoing() {
    return group().call != null;
  }

  boolean isMember() {
    return document().members().containsKey(user);
  }

  Optional<Boolean> emergency() {
    return type().emergencyIn(info);
  }

  Optional<Boolean> imminentPeril() {
    return info.get(Param.IMMINENTPERIL_IND);
  }

  boolean raisesEmergency() {
    return emergency().orElse(false);
  }

  boolean cancelsEmergency() {
    return !emergency().orElse(true);
  }

  boolean raisesImminentPeril() {
    return info.isTrue(Param.IMMINENTPERIL_IND);
  }

  boolean cancelsImminentPeril() {
    return info.isFalse(Param.IMMINENTPERIL_IND);
  }

  Urgency urgency() {
    return raisesEmergency()
        ? Urgency.EMERGENCY
        : raisesImminentPeril() ? Urgency.IMMINENT_PERIL : Urgency.NORMAL;
  }

  boolean isPriority() {
    return urgency() != Urgency.NORMAL;
  }

  /** Whose alert a cancellation is about. */
  String alertOwner() {
    return Bodies.identity(info, Param.ORIGINATED_BY).orElse(user);
  }

  Body location() {
    return Bodies.copy(request().body(), Bodies.LOCATION);
  }

  Position position() {
    return new Position(location(), context.loop().now());
  }

  HostedGroup.Device device() {
    return new HostedGroup.Device(user, client());
  }

  boolean hasResourcePriority(Urgency urgency) {
    return request().lists("Resource-Priority", context.config().resourcePriority(urgency));
  }

  boolean asksToTransmit() {
    return offer
        .filter(media -> media.parameters().has(ControlParameters.Name.IMPLICIT_REQUEST))
        .isPresent();
  }
}
